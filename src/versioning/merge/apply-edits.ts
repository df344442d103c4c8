/** Merges one side's edits into a draft that holds the other side's, document by document. */
import { type Json, jsonEquals } from '../../json/value.ts';
import { changedTypes, hasSameIds } from '../../model/changed-types.ts';
import { conformDocument, validateDocument } from '../../model/conform.ts';
import type { Body } from '../../model/document.ts';
import { generateId } from '../../model/ids.ts';
import { linkTargets, removeLinks, typesIn } from '../../model/links.ts';
import { getClass } from '../../model/members.ts';
import type { MergeConflict, Resolver } from '../../model/merge/conflict.ts';
import { mergeDocument, mergeUntraced, mergeWhole } from '../../model/merge/document.ts';
import { lacksPartOf, Losses } from '../../model/merge/losses.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { changeSchema } from '../write/change-schema.ts';
import type { Draft } from '../write/draft.ts';
import type { Edits } from './edits.ts';
import type { Conflict, Merging } from './merging.ts';

/** What the passes of one merge gather. */
export interface Progress {
  /** The merged schema, before anything is put back into it. */
  readonly schema: Schema;
  readonly conflicts: Conflict[];
  /** Documents whose merged key values give another id than the one that they are under. */
  readonly misplaced: Set<StoredId>;
  /** New links to documents that a migration removes, unless a resolution keeps them. */
  readonly doubtful: { readonly id: StoredId; readonly targets: readonly StoredId[] }[];
}

/** `displaced` has the ids that the other side has given to other documents than the base's. */
export async function applyEdits(
  draft: Draft,
  edits: Edits,
  displaced: ReadonlySet<StoredId>,
  progress: Progress,
  merging: Merging,
): Promise<void> {
  const { quota } = merging;
  const { route } = edits.edited;
  const mayLose = route.steps.length > 0 || lacksPartOf(route.schema, progress.schema);
  const losses = mayLose ? new Losses(progress.schema, draft.schema, route, edits.side) : undefined;
  const fromBase = conformer(edits.base.route.schema, progress.schema);
  const fromEdited = conformer(route.schema, progress.schema);

  for await (const batch of edits.batches()) {
    const found = await draft.getDocuments(batch.map(({ id }) => id));
    // After a change of key, two edits may be about one id.
    const written = new Map<StoredId, Body | undefined>();
    for (const [index, { id, before, after, isUntraced }] of batch.entries()) {
      if (quota.isUsedUp) return;
      await pace();
      const locate = (conflict: MergeConflict): Conflict => ({
        ...conflict,
        documentId: idIri(id),
        graph: 'INSTANCE',
      });
      const resolve: Resolver = (conflict) => merging.resolve(locate(conflict));
      const current = written.has(id) ? written.get(id) : found[index]?.body;
      const versions = { base: fromBase(id, before), edited: fromEdited(id, after), current };
      const settled = losses?.settle(id, versions, resolve);
      if (losses && losses.schema !== draft.schema) await changeSchema(draft, losses.schema);

      const { schema } = draft;
      const kept = settled ?? versions;
      // The migration has dropped the base's links to what it removed, so they are no difference.
      const dropped = await edits.base.removedTargets(kept.base);
      const [base, edited] = [kept.base, kept.edited].map((body) =>
        body && dropped.size > 0 ? removeLinks(schema, { id, body }, dropped) : body,
      );
      const targets = [...(await edits.edited.removedTargets(edited))];
      if (targets.length > 0) progress.doubtful.push({ id, targets });
      const [ours, theirs] = edits.side === 'OURS' ? [edited, current] : [current, edited];
      // A change that no migration records may have given the document another id.
      const type = base?.['@type'];
      const hasBaseIds = (one: Schema) => !type || hasSameIds(edits.base.route.schema, one, type);
      const deleter = hasBaseIds(route.schema) === (edits.side === 'OURS') ? 'OURS' : 'THEIRS';
      const merged =
        base && !ours && !theirs && (isUntraced || !hasBaseIds(schema))
          ? mergeUntraced(schema, id, base, deleter, resolve)
          : touches(displaced, id, base, edited) && !jsonEquals(ours, theirs)
            ? mergeWhole(schema, id, [base, ours, theirs], resolve)
            : merging.refer
              ? await merging.refer({ id, schema, bodies: [base, ours, theirs] })
              : mergeDocument(schema, id, base, ours, theirs, resolve, merging);
      const conflicts = [...(settled?.conflicts ?? []), ...merged.conflicts];
      for (const conflict of conflicts) progress.conflicts.push(locate(conflict));
      if (conflicts.length > 0) quota.note(conflicts);
      draft.report([...(settled?.violations ?? []), ...merged.violations]);
      const { body } = merged;
      if (jsonEquals(body, current)) continue;

      const mayMove = body && (edits.movable.has(body['@type']) || progress.misplaced.has(id));
      const home = mayMove ? getKeyedId(schema, body) : undefined;
      if (home && home !== id) progress.misplaced.add(id);
      if (body && conflicts.length === 0)
        draft.report(validateDocument(schema, { id: home ?? id, body }));
      draft.put(id, body);
      written.set(id, body);
    }
    await draft.settle();
  }
}

/** Drops the doubtful links whose targets did go, as the migration would have. */
export async function unlinkRemoved(draft: Draft, { doubtful }: Progress): Promise<void> {
  for (const { id, targets } of doubtful) {
    const [document, ...found] = await draft.getDocuments([id, ...targets]);
    const removed = new Set(targets.filter((_, at) => !found[at]));
    if (document) draft.put(id, removeLinks(draft.schema, document, removed));
    await draft.settle();
  }
}

/** Whether an edit changes one of these documents, or a link to one. */
function touches(ids: ReadonlySet<StoredId>, id: StoredId, base?: Body, edited?: Body): boolean {
  if (ids.size === 0 || jsonEquals(base, edited)) return false;
  const linksIn = (body: Body | undefined) =>
    Object.entries<Json>(body ?? {})
      .flatMap(([key, value]) =>
        [...linkTargets({ '@type': body!['@type'], [key]: value })]
          .filter((target) => ids.has(target))
          .map((target) => [key, target]),
      )
      .sort();
  return ids.has(id) || (edited !== undefined && !jsonEquals(linksIn(base), linksIn(edited)));
}

function getKeyedId(schema: Schema, body: Body): StoredId | undefined {
  const definition = getClass(schema, body);
  return !definition || definition.key.strategy === 'Random'
    ? undefined
    : generateId(schema, definition, body);
}

/** Sides compare only once all are encoded for the merged schema. */
function conformer(from: Schema, to: Schema) {
  const types = changedTypes(from, to);
  return (id: StoredId, body: Body | undefined) =>
    body && types.size > 0 && typesIn(body).some((type) => types.has(type))
      ? conformDocument(from, to, { id, body }).body
      : body;
}
