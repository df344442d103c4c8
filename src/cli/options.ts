/** Options that several commands share. */
import { InvalidArgumentError, Option } from 'commander';

export const dataOption = () =>
  new Option('--data <folder>', 'the data folder').env('VARVE_DATA').default('varve-data');

/** `--store` sets the same value as `--data`, so either flag overrides either variable. */
class StoreOption extends Option {
  override attributeName(): string {
    return 'data';
  }
}

/** Add it after `dataOption`, so that its variable wins. */
export const storeOption = () =>
  new StoreOption('--store <url>', 'a postgres:// URL, in place of a folder').env('VARVE_STORE');

export const wholeNumber =
  (least: number, most = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };

export const kebabCase = (name: string) => name.replace(/[A-Z]/g, '-$&').toLowerCase();
