/** Applies to a draft the changes that lead from a base to another state. Every merge ends here. */
import { SchemaViolationError } from '../../errors.ts';
import { jsonEquals } from '../../json/value.ts';
import { changedTypes } from '../../model/changed-types.ts';
import { conformDocument, validateDocument } from '../../model/conform.ts';
import { compileSchema } from '../../model/definitions/compile.ts';
import type { Body } from '../../model/document.ts';
import { typesIn } from '../../model/links.ts';
import type { Choice, MergeConflict } from '../../model/merge/conflict.ts';
import { mergeDefinitions } from '../../model/merge/definitions.ts';
import { mergeDocument } from '../../model/merge/document.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../pace.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import { definitionIri, type Graph } from '../changes.ts';
import { changeSchema } from '../write/change-schema.ts';
import type { Draft } from '../write/draft.ts';
import { ConflictQuota } from './conflict-quota.ts';

export interface Conflict extends MergeConflict {
  /** The full IRI of the document or definition. */
  readonly documentId: string;
  readonly graph: Graph;
}

export type Resolve = (conflict: Conflict) => Choice | undefined;

/**
 * Costs what changed between `base` and `theirs`. Returns the unresolved conflicts, where the draft
 * keeps its own side. Throws a `SchemaViolationError` if the definitions merge into no schema.
 */
export async function mergeInto(
  draft: Draft,
  base: LayerSource,
  theirs: LayerSource,
  resolve: Resolve,
  quota = new ConflictQuota(),
): Promise<Conflict[]> {
  const conflicts = await mergeSchemas(draft, base.schema, theirs.schema, resolve);
  const { schema } = draft;
  const [fromBase, fromTheirs] = [conformer(base.schema, schema), conformer(theirs.schema, schema)];

  for await (const changes of base.layer.changesTo(theirs.layer)) {
    const ours = await draft.getDocuments(changes.map(({ id }) => id));
    for (const [index, { id, before, after }] of changes.entries()) {
      if (quota.isUsedUp) return conflicts;
      await pace();
      const locate = (conflict: MergeConflict): Conflict => ({
        ...conflict,
        documentId: idIri(id),
        graph: 'INSTANCE',
      });
      const sides = [fromBase(id, before), ours[index]?.body, fromTheirs(id, after)] as const;
      const merged = mergeDocument(schema, id, ...sides, (conflict) => resolve(locate(conflict)));
      for (const conflict of merged.conflicts) conflicts.push(locate(conflict));
      if (merged.conflicts.length > 0) quota.note(merged.conflicts);
      draft.report(merged.violations);
      if (jsonEquals(merged.body, sides[1])) continue;
      if (merged.body && merged.conflicts.length === 0) {
        draft.report(validateDocument(schema, { id, body: merged.body }));
      }
      draft.put(id, merged.body);
    }
    await draft.settle();
  }
  return conflicts;
}

async function mergeSchemas(draft: Draft, base: Schema, theirs: Schema, resolve: Resolve) {
  if (base === theirs) return [];
  const locate = (key: string, conflict: MergeConflict): Conflict => {
    const { path, kind, base: before, ours, theirs: after } = conflict;
    return {
      documentId: definitionIri(key),
      graph: 'SCHEMA',
      path,
      kind,
      base: before,
      ours,
      theirs: after,
    };
  };
  const { definitions, conflicts } = mergeDefinitions(
    base.definitions,
    draft.schema.definitions,
    theirs.definitions,
    (key, conflict) => resolve(locate(key, conflict)),
  );
  try {
    await changeSchema(draft, compileSchema(definitions));
  } catch (error) {
    // Until the conflicts are resolved, it is too early to say that the result is invalid.
    if (conflicts.length === 0 || !(error instanceof SchemaViolationError)) throw error;
  }
  return conflicts.map((conflict) => locate(conflict.key, conflict));
}

/** Sides compare only once all are encoded for the merged schema. */
function conformer(from: Schema, to: Schema) {
  const types = changedTypes(from, to);
  return (id: StoredId, body: Body | undefined) =>
    body && types.size > 0 && typesIn(body).some((type) => types.has(type))
      ? conformDocument(from, to, { id, body }).body
      : body;
}
