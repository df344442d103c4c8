import type { Product } from '../workload.ts';

export const MESSAGE = 'Change a price';

export interface Repricing {
  readonly sku: string;
  readonly price: number;
}

export interface Rows {
  readonly categories: readonly { name: string }[];
  readonly products: readonly Product[];
}

type Done<T = void> = T | Promise<T>;

/**
 * A database in this process. Each runs its own loops, so that a synchronous one pays for no
 * `await`. A read checks what it finds against the product that it was given.
 */
export interface Contender {
  /** Validates the rows, and commits them. */
  load(rows: Rows): Done;
  read(products: readonly Product[]): Done;
  /** At the commit of the load, which every read names anew. */
  readOld(products: readonly Product[]): Done;
  /** At the same commit, which is opened once and kept. */
  readOldKept(products: readonly Product[]): Done;
  /** One durable commit for each. */
  commitEach(changes: readonly Repricing[]): Done;
  /** A branch from `main`, with one commit. It is the current one until the next call. */
  branch(name: string, changes: readonly Repricing[]): Done;
  /** From `main` to the branch. */
  diff(branch: string): Done<Repricing[]>;
  /** Into the current branch. */
  merge(branch: string): Done;
  /** On the current branch. */
  priceOf(sku: string): Done<number>;
  /** The price of each version, in any order. */
  history(sku: string): Done<number[]>;
  collect(): Done<unknown>;
  close(): Done;
}

/** Cheap enough to stay inside the timing. */
export function check(found: Pick<Product, 'description'> | undefined, expected: Product): void {
  if (found?.description !== expected.description)
    throw new Error(`Wrong answer for ${expected.sku}: ${JSON.stringify(found)}`);
}

export function checkOld(found: Product | undefined, expected: Product): void {
  check(found?.price === expected.price ? found : undefined, expected);
}
