/** Steps on items that come a batch at a time. */
import type { Document } from '../model/document.ts';

export type Batches<Item = Document> = AsyncIterable<readonly Item[]> | Iterable<readonly Item[]>;

export async function* mapBatches<Item>(
  batches: Batches<Item>,
  map: (batch: readonly Item[]) => Item[] | Promise<Item[]>,
): AsyncGenerator<Item[]> {
  for await (const batch of batches) yield map(batch);
}

export async function* eachOf<Item>(batches: Batches<Item>): AsyncGenerator<Item> {
  for await (const batch of batches) yield* batch;
}
