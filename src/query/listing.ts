/** Lists any number of documents a batch at a time, in an order that never changes for one state. */
import { UNLIMITED } from '../common/budget.ts';
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import type { Batches } from './batches.ts';
import { LayerSource } from './layer-source.ts';
import { typePrefilter } from './layer.ts';
import { matchingBatches } from './match.ts';
import { select, type Selection } from './select.ts';
import type { Source } from './source.ts';

export type Window = Pick<Selection, 'offset' | 'limit' | 'budget'>;

/**
 * The first this many documents are found through indexes. A longer listing continues with a scan,
 * which holds only one batch in memory.
 */
const FIRST_BATCH = 500;

/** Lists a selection by class, then by id. */
export async function* listSelection(
  source: Source,
  selection: Omit<Selection, 'order'>,
): AsyncGenerator<readonly Document[]> {
  const { classes, offset = 0, limit = Infinity, budget } = selection;
  const canScan = source instanceof LayerSource && !classes.some(({ subdocument }) => subdocument);
  if (!canScan || limit <= FIRST_BATCH) {
    yield await select(source, selection);
    return;
  }

  const first = await select(source, { ...selection, limit: FIRST_BATCH });
  yield first;
  if (first.length < FIRST_BATCH) return;
  const { layer, observer } = source;
  observer?.onSearch?.(source, { ...selection, wanted: Infinity });
  observer?.onCandidates?.(await layer.tree.size());
  async function* matches() {
    for (const { storedName } of classes) {
      yield* matchingBatches(source, selection, layer.scan(typePrefilter([storedName])));
    }
  }
  yield* windowOf(matches(), {
    offset: offset + FIRST_BATCH,
    limit: limit - FIRST_BATCH,
    budget,
  });
}

/** A commit's documents by id, a system graph's by class. Subdocuments follow their owner. */
export function listEverything(
  source: Source,
  { withSubdocuments, ...window }: Window & { readonly withSubdocuments?: boolean } = {},
): AsyncGenerator<readonly Document[]> {
  if (source instanceof LayerSource) source.observer?.onAnything?.();
  if (source instanceof LayerSource && !withSubdocuments) {
    let skip = window.offset ?? 0;
    // The offset is applied as a prefilter, so that the skipped documents are not parsed.
    return windowOf(
      source.layer.scan(() => skip-- <= 0),
      { ...window, offset: 0 },
    );
  }
  const { schema } = source;
  async function* byClass() {
    for (const one of schema.classes.values()) {
      if (!one.subdocument) yield await select(source, { classes: [one] });
    }
  }
  async function* batches() {
    for await (const batch of source instanceof LayerSource ? source.layer.scan() : byClass()) {
      yield withSubdocuments
        ? batch.flatMap((one) => [one, ...subdocumentsOf(schema, one)])
        : batch;
    }
  }
  return windowOf(batches(), window);
}

/** Stops reading once it has enough. */
export async function* windowOf<Item>(
  batches: Batches<Item>,
  { offset = 0, limit = Infinity, budget = UNLIMITED }: Window,
): AsyncGenerator<readonly Item[]> {
  if (limit === 0) return;
  let [skip, left] = [offset, limit];
  for await (const batch of batches) {
    const taken = batch.slice(skip, skip + left);
    skip = Math.max(0, skip - batch.length);
    if (taken.length > 0) yield taken;
    if ((left -= taken.length) === 0) return;
    await budget.step();
  }
}
