import type { Json } from '../../json/value.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import { carryAll } from '../write/migrate.ts';
import type { Move } from '../write/move.ts';
import type { State } from './migration-log.ts';

/** A whole state as these operations alone would leave it. It costs what they rewrite, and is never published. */
export async function migrated(
  move: Move,
  state: State,
  operations: readonly Json[],
): Promise<LayerSource> {
  if (operations.length === 0) return state.source;
  const draft = move.draft(await move.snapshot(state.commit));
  draft.replaceWith(state.source, []);
  await carryAll(draft, operations);
  return draft.source();
}
