/**
 * Applies to a draft the changes that lead from a base to another state. Every merge ends here.
 *
 * The draft starts as a state that has been through the migrations of both sides, and takes the
 * edits that it lacks, carried through the migrations that their side has not seen. That state is
 * ours if it can be, else theirs. Only if each side has yet to see a migration is it made from the base.
 */
import { hasSameIds } from '../../model/changed-types.ts';
import type { DefinitionConflict } from '../../model/merge/definitions.ts';
import { lacksPartOf } from '../../model/merge/losses.ts';
import { mergeSchemas, type SidePlan } from '../../model/merge/schemas.ts';
import { rewritesDocuments } from '../../model/migration/recorded.ts';
import { Route } from '../../model/migration/route.ts';
import { definitionIri } from '../changes.ts';
import { migrated } from '../migrations/migrated.ts';
import { stateOf, type State } from '../migrations/migration-log.ts';
import { traceKeys } from '../migrations/trace.ts';
import { changeSchema, operationsFor } from '../write/change-schema.ts';
import type { Draft } from '../write/draft.ts';
import { moveToKeys } from '../write/migrate.ts';
import { applyEdits, unlinkRemoved, type Progress } from './apply-edits.ts';
import { Edits } from './edits.ts';
import type { Conflict, Merging } from './merging.ts';
import type { Side } from './resolutions.ts';

/**
 * Costs what changed between `base` and `theirs`, unless they have migrated. Returns the unresolved
 * conflicts. Throws a `SchemaViolationError` if the definitions merge into no schema.
 */
export async function mergeInto(
  draft: Draft,
  base: State,
  theirs: State,
  merging: Merging,
): Promise<Conflict[]> {
  const { move, log, resolve } = merging;
  const ours = await stateOf(draft);
  const since = async (side: State) => ({
    schema: side.source.schema,
    operations: (await log?.between(base, side)) ?? [],
  });
  const plan = mergeSchemas(
    base.source.schema,
    await since(ours),
    await since(theirs),
    (key, conflict) => resolve(locate({ ...conflict, key })),
  );
  const conflicts = plan.conflicts.map(locate);
  const isPending = ({ pending }: SidePlan) => pending.some(rewritesDocuments);
  // Without a schema there is no telling what would become of a migration's documents.
  if (!plan.schema && [plan.ours, plan.theirs].some(isPending)) return conflicts;

  const { schema = draft.schema } = plan;
  // What a change that no migration records did to documents shows only on the side that made it.
  const lacksChange = (side: SidePlan) =>
    lacksPartOf(side.schema, schema) ||
    schema.classes.keys().some((type) => !hasSameIds(side.schema, schema, type));
  const isBehind = (side: SidePlan) =>
    isPending(side) || (plan.schema !== undefined && lacksChange(side));
  const passes: Side[] = !isBehind(plan.ours)
    ? ['THEIRS']
    : isBehind(plan.theirs)
      ? ['OURS', 'THEIRS']
      : ['OURS'];
  if (passes[0] === 'OURS') {
    const start = passes.length > 1 ? await migrated(move, base, plan.all()) : theirs.source;
    draft.replaceWith(start, [...plan.ours.pending, ...operationsFor(plan.ours.schema, schema)]);
    await changeSchema(draft, schema, []);
    // Documents that were carried from the base have not been checked.
    if (passes.length > 1) for (const type of schema.classes.keys()) draft.unsettledTypes.add(type);
  } else if (schema !== draft.schema) {
    await changeSchema(draft, schema);
  }

  const progress: Progress = { schema, conflicts, misplaced: new Set(), doubtful: [] };
  for (const side of passes) {
    const [state, other, { own, carried }] =
      side === 'OURS' ? [ours, theirs, plan.ours] : [theirs, ours, plan.theirs];
    const isTraceable = log && passes.length === 1 && !own.some(rewritesDocuments);
    const ownRoute = new Route(base.source.schema, own);
    const edits = new Edits({
      side,
      base: await migrated(move, base, own),
      edited: state.source,
      operations: carried,
      target: await draft.source(),
      trace:
        isTraceable && carried.length > 0 ? await traceKeys(move, log, base, other) : undefined,
      rekeyed:
        ownRoute.changesKeys && isBehind(side === 'OURS' ? plan.theirs : plan.ours)
          ? ownRoute.rekeyed
          : new Set(),
    });
    await applyEdits(draft, edits, progress, merging);
  }
  if (conflicts.length > 0) return conflicts;
  await unlinkRemoved(draft, progress);
  await moveToKeys(draft, [...progress.misplaced]);
  return conflicts;
}

const locate = ({ key, ...conflict }: DefinitionConflict): Conflict => ({
  documentId: definitionIri(key),
  graph: 'SCHEMA',
  ...conflict,
});
