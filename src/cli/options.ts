/** Options that several commands share. */
import { InvalidArgumentError, Option } from 'commander';

export const dataOption = () =>
  new Option('--data <folder>', 'the data folder').env('VARVE_DATA').default('varve-data');

export const wholeNumber =
  (least: number, most = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
