/** Finds the files that a change puts into documents, and refuses those that may not be there. */
import { SchemaViolationError } from '../../common/errors.ts';
import { nameInKey } from '../../model/body.ts';
import { addedFileUses, hasFileFields, type FileId, type FileUse } from '../../model/files.ts';
import { MAX_VIOLATIONS, toViolation } from '../../model/report.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';

export interface AddedFile extends FileUse {
  readonly document: StoredId;
}

/** Returns the ids among `added` that are refused. */
export type FileGuard = (added: readonly AddedFile[]) => Promise<ReadonlySet<FileId>>;

export const addedFiles = (changes: readonly DocumentChange[]): AddedFile[] =>
  changes.flatMap(({ id, before, after }) =>
    addedFileUses(before, after).map((use) => ({ ...use, document: id })),
  );

export const distinctFiles = (added: readonly AddedFile[]): FileId[] => [
  ...new Set(added.map(({ file }) => file)),
];

/** The same words for a file that does not exist and one that is somebody else's. */
export const unknownFile = (id: string): string =>
  `there is no file ${id} that you have uploaded or can read`;

export async function guardFiles(
  schema: Schema,
  added: readonly AddedFile[],
  guard: FileGuard,
): Promise<void> {
  const refused = added.length > 0 ? await guard(added) : undefined;
  if (!refused?.size) return;
  const { context } = schema;
  const violations = added
    .filter(({ file }) => refused.has(file))
    .slice(0, MAX_VIOLATIONS)
    .map(({ file, keys, document }) => {
      const path = keys.map((key) => context.compressName(nameInKey(key)));
      const problem = { code: 'unknown_file', path, text: unknownFile(file) };
      return toViolation(problem, context.compressId(document), idIri(document));
    });
  throw new SchemaViolationError(violations);
}

export async function guardFilesBetween(from: LayerSource, to: LayerSource, guard: FileGuard) {
  if (!hasFileFields(to.schema)) return;
  for await (const changes of from.layer.changesTo(to.layer))
    await guardFiles(to.schema, addedFiles(changes), guard);
}
