/**
 * Files as documents hold them: by id, under keys with a mark of their own. The mark lets storage
 * find a document's files without the schema. `tree/file-nodes.ts` has what an id stands for.
 */
import { isJsonArray, isJsonObject, type Json } from '../json/value.ts';
import { FILE_MARK, NODE_MARK, type FieldKey } from './document.ts';
import type { Field, Schema } from './schema.ts';

export const FILE_ID_PREFIX = 'file_';

/** The prefix, and the hash of the file's name, type and bytes. */
export type FileId = `${typeof FILE_ID_PREFIX}${string}`;

/** One place in which a document holds a file. */
export interface FileUse {
  readonly file: FileId;
  /** The keys that lead to it, through subdocuments. */
  readonly keys: readonly FieldKey[];
}

const FILE_ID = new RegExp(`^${FILE_ID_PREFIX}[0-9a-f]{40}$`);

export const isFileId = (value: unknown): value is FileId =>
  typeof value === 'string' && FILE_ID.test(value);

export const isFileField = ({ key }: Field): boolean => key.startsWith(FILE_MARK);

const schemasWithFiles = new WeakMap<Schema, boolean>();

export const hasFileFields = (schema: Schema): boolean =>
  schemasWithFiles.getOrInsertComputed(schema, ({ classes }) =>
    classes.values().some(({ fields }) => fields.values().some(isFileField)),
  );

/** Takes any JSON, since a body may come from elsewhere. */
export function fileUsesIn(body: Json | undefined): FileUse[] {
  const uses: FileUse[] = [];
  function visit(value: Json, keys: readonly FieldKey[]): void {
    if (isJsonArray(value)) {
      for (const member of value) visit(member, keys);
    } else if (keys.at(-1)?.startsWith(FILE_MARK)) {
      if (isFileId(value)) uses.push({ file: value, keys });
    } else if (isJsonObject(value)) {
      for (const key in value) {
        if (key[0] === FILE_MARK || key[0] === NODE_MARK)
          visit(value[key]!, [...keys, key as FieldKey]);
      }
    }
  }
  if (body !== undefined) visit(body, []);
  return uses;
}

/** Sorted and distinct. */
export const filesIn = (body: Json | undefined): FileId[] =>
  [...new Set(fileUsesIn(body).map(({ file }) => file))].sort();

/**
 * The uses that a change adds. They are counted field by field, because a file in a field that is
 * hidden from the writer must not let them put it into another.
 */
export function addedFileUses(before: Json | undefined, after: Json | undefined): FileUse[] {
  const uses = fileUsesIn(after);
  if (uses.length === 0) return uses;
  const placeOf = ({ file, keys }: FileUse) => JSON.stringify([file, keys]);
  const earlier = Map.groupBy(fileUsesIn(before), placeOf);
  return uses.filter((use) => !earlier.get(placeOf(use))?.pop());
}

/** Every text that is a file's id, in an input that has not been read against a class yet. */
export function fileIdsAmong(input: Json | undefined): FileId[] {
  if (isFileId(input)) return [input];
  if (isJsonArray(input)) return input.flatMap(fileIdsAmong);
  return isJsonObject(input) ? Object.values(input).flatMap(fileIdsAmong) : [];
}
