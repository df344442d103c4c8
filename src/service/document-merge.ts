/** Merges three versions of a document that a client holds, as a merge of branches would. It reads no data. */
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { InputReader, type WrittenDocument } from '../model/input/reader.ts';
import type { MergeConflict } from '../model/merge/conflict.ts';
import { mergeDocument } from '../model/merge/document.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import { idIri } from '../model/stored-iri.ts';
import type { Conflict } from '../versioning/merge/merging.ts';
import { Resolutions, type Decisions } from '../versioning/merge/resolutions.ts';

export interface DocumentMerge {
  /** Undefined while a conflict is open, or if a resolution has removed the document. */
  readonly document: JsonObject | undefined;
  readonly conflicts: readonly Conflict[];
}

export function mergeVersions(
  schema: Schema,
  request: Decisions & Readonly<Record<'base' | 'ours' | 'theirs', Json>>,
): DocumentMerge {
  const base = readVersion(schema, 'base', request.base);
  const { id } = base;
  const [ours, theirs] = (['ours', 'theirs'] as const).map((side) => {
    const version = readVersion(schema, side, request[side]);
    if (version.id === id) return version.body;
    const [found, wanted] = [version.id, id].map((one) => schema.context.compressId(one));
    throw new VarveError('BAD_INPUT', `${side} is ${found}, but base is ${wanted}`);
  });

  const resolutions = new Resolutions(schema, request);
  const locate = (conflict: MergeConflict): Conflict => ({
    ...conflict,
    documentId: idIri(id),
    graph: 'INSTANCE',
  });
  const resolve = (conflict: MergeConflict) => resolutions.resolve(locate(conflict));
  const { body, conflicts, violations } = mergeDocument(
    schema,
    id,
    base.body,
    ours,
    theirs,
    resolve,
  );
  resolutions.requireAllUsed('conflict');
  if (violations.length > 0) throw new SchemaViolationError(violations);
  return {
    document: body && conflicts.length === 0 ? printDocument(schema, { id, body }) : undefined,
    conflicts: conflicts.map(locate),
  };
}

function readVersion(schema: Schema, side: string, input: Json): WrittenDocument {
  const reader = new InputReader(schema, { isEdit: true });
  const documents = [...reader.read(input), ...reader.finish()];
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
  if (documents.length === 1) return documents[0]!;
  throw new VarveError('BAD_INPUT', `${side} holds other documents. Give its links as ids`);
}
