/** Options that several commands share. */
import { InvalidArgumentError, Option } from 'commander';

export const dataOption = () =>
  new Option('--data <folder>', 'the data folder').default('varve-data');

/** `--store` sets the same value as `--data`, so either flag overrides either variable. */
class StoreOption extends Option {
  override attributeName(): string {
    return 'data';
  }
}

/** Add it after `dataOption`, so that its variable wins. */
export const storeOption = () =>
  new StoreOption('--store <url>', 'a postgres:// URL, in place of a folder');

export const wholeNumber =
  (least: number, most = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };

export const kebabCase = (name: string) => name.replace(/[A-Z]/g, '-$&').toLowerCase();

export const splitList = (list: string) => list.split(/[\s,]+/).filter((entry) => entry !== '');
