/** Options that several commands share. */
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import { open, VarveError, type Varve } from '../index.ts';

export const dataOption = () =>
  new Option('--data <folder>', 'the data folder').env('VARVE_DATA').default('varve-data');

export const wholeNumber =
  (least: number, most = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    const range = most === Number.MAX_SAFE_INTEGER ? `from ${least}` : `from ${least} to ${most}`;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };

/** Runs `work` on a data folder that exists, so that a slip of the pen makes no new one. */
export async function withData<T>(data: string, work: (varve: Varve) => Promise<T>): Promise<T> {
  if (!existsSync(data)) {
    const message = `There is no data folder at ${resolve(data)}. Name one with --data`;
    throw new VarveError('NOT_FOUND', message);
  }
  const varve = await open(data);
  try {
    return await work(varve);
  } finally {
    await varve.close();
  }
}
