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
import { mergeSchemas, type SchemaMerge, type SidePlan } from '../../model/merge/schemas.ts';
import { rewritesDocuments } from '../../model/migration/recorded.ts';
import { Route } from '../../model/migration/route.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { definitionIri } from '../changes.ts';
import { Carrier } from '../migrations/carrier.ts';
import { migrated } from '../migrations/migrated.ts';
import { type MigrationLog, stateOf, type State } from '../migrations/migration-log.ts';
import { findDisplaced, traceKeys, type Trace } from '../migrations/trace.ts';
import { changeSchema, operationsFor } from '../write/change-schema.ts';
import type { Draft } from '../write/draft.ts';
import { moveToKeys } from '../write/migrate.ts';
import { applyEdits, unlinkRemoved, type Progress } from './apply-edits.ts';
import { Edits } from './edits.ts';
import type { Conflict, Merging } from './merging.ts';
import { copyOneSided } from './one-sided.ts';
import type { Side } from './resolutions.ts';

/** For each side that has changed a key, where the base's documents are there. */
type Traces = Readonly<Record<Side, Trace | undefined>>;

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
  const traces: Traces = {
    OURS: log && (await traceKeys(move, log, base, ours)),
    THEIRS: log && (await traceKeys(move, log, base, theirs)),
  };
  // A side that took the base's change of key by a merge may have other documents under its ids.
  const startsAsTheirs =
    isBehind(plan.ours) || (traces.THEIRS && !traces.OURS && !isBehind(plan.theirs));
  let passes: Side[] = !startsAsTheirs
    ? ['THEIRS']
    : isBehind(plan.theirs)
      ? ['OURS', 'THEIRS']
      : ['OURS'];
  const isTraceable = (side: Side) =>
    passes.length === 1 &&
    !traces[side] &&
    !(side === 'OURS' ? plan.ours : plan.theirs).own.some(rewritesDocuments);
  const displaced =
    log && !isTraceable(passes[0]!)
      ? await displacedIds(log, base, [ours, theirs], traces, plan)
      : { OURS: new Set<StoredId>(), THEIRS: new Set<StoredId>() };
  // The side that gave ids to other documents goes first, so that the other's edits meet those.
  if (displaced.THEIRS.size > 0) passes = ['THEIRS', 'OURS'];
  else if (displaced.OURS.size > 0) passes = ['OURS', 'THEIRS'];
  if (passes.includes('OURS')) {
    const start = passes.length > 1 ? await migrated(move, base, plan.all()) : theirs.source;
    draft.replaceWith(start, [...plan.ours.pending, ...operationsFor(plan.ours.schema, schema)]);
    await changeSchema(draft, schema, []);
    // Documents that were carried from the base have not been checked.
    if (passes.length > 1) for (const type of schema.classes.keys()) draft.unsettledTypes.add(type);
  } else if (schema !== draft.schema) {
    await changeSchema(draft, schema);
  }

  const isPlain =
    [base, ours, theirs].every(({ source }) => source.schema === schema) &&
    [plan.ours, plan.theirs].every(({ own }) => own.length === 0) &&
    !(traces.OURS ?? traces.THEIRS);
  // Any other merge also goes by our side's own changes and history.
  if (!isPlain || log) draft.observer?.onAnything?.();

  const progress: Progress = { schema, conflicts, misplaced: new Set(), doubtful: [] };
  for (const side of passes) {
    const [state, sidePlan] = side === 'OURS' ? [ours, plan.ours] : [theirs, plan.theirs];
    const other = side === 'OURS' ? 'THEIRS' : 'OURS';
    const { own, carried } = sidePlan;
    const ownRoute = new Route(base.source.schema, own);
    const edits = new Edits({
      side,
      base: await migrated(move, base, own),
      edited: state.source,
      differences: isPlain ? copyOneSided(draft, base, ours, theirs) : undefined,
      operations: carried,
      target: await draft.source(),
      trace: isTraceable(side) ? traces[other] : undefined,
      rekeyed:
        ownRoute.changesKeys && isBehind(side === 'OURS' ? plan.theirs : plan.ours)
          ? ownRoute.rekeyed
          : new Set(),
    });
    await applyEdits(draft, edits, displaced[other], progress, merging);
  }
  if (conflicts.length > 0) return conflicts;
  await unlinkRemoved(draft, progress);
  await moveToKeys(draft, [...progress.misplaced]);
  return conflicts;
}

/**
 * For each side, the merged ids that it has given to other documents than the base's. An id that both
 * gave away counts as theirs, so that it is looked at once, when both sides' edits are there.
 */
async function displacedIds(
  log: MigrationLog,
  base: State,
  [ours, theirs]: readonly [State, State],
  traces: Traces,
  plan: SchemaMerge,
): Promise<Record<Side, Set<StoredId>>> {
  const byOurs = await findDisplaced(log, base, ours, traces.OURS);
  const byTheirs = await findDisplaced(log, base, theirs, traces.THEIRS);
  const ids = { OURS: new Set<StoredId>(), THEIRS: new Set<StoredId>() };
  let carrier: Carrier | undefined;
  for (const id of byOurs.union(byTheirs)) {
    carrier ??= new Carrier(base.source, plan.all());
    ids[byTheirs.has(id) ? 'THEIRS' : 'OURS'].add((await carrier.get(id))!.id);
    carrier.forget();
  }
  return ids;
}

const locate = ({ key, ...conflict }: DefinitionConflict): Conflict => ({
  documentId: definitionIri(key),
  graph: 'SCHEMA',
  ...conflict,
});
