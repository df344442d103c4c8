/** Options that several commands share. */
import { InvalidArgumentError, Option } from 'commander';
import { VarveError } from '../common/errors.ts';
import { parseJson } from '../json/parse.ts';
import { isJsonObject, type JsonObject } from '../json/value.ts';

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

export const keyOption = () =>
  new Option('--idempotency-key <key>', 'write once, however often this is run with the same key');

export const wholeNumber =
  (least: number, most = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };

export function parseObject(flag: string, text: string): JsonObject {
  const value = parseJson(text);
  if (isJsonObject(value)) return value;
  throw new VarveError('BAD_INPUT', `${flag} must be a JSON object`);
}

export const kebabCase = (name: string) => name.replace(/[A-Z]/g, '-$&').toLowerCase();

export const splitList = (list: string) => list.split(/[\s,]+/).filter((entry) => entry !== '');
