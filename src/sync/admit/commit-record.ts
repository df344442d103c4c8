/** Reads a commit's record that came from outside. */
import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import { decodeText } from '../../store/bytes.ts';
import { ROOT_COMMIT, sealCommit, type CommitContent } from '../../versioning/commit.ts';
import { badPack } from '../errors.ts';
import { isCount, isHash, isHashList } from '../listing.ts';
import type { PackedCommit } from '../pack/quarantine.ts';
import { MAX_STORED_DEPTH } from './value-reader.ts';

const MAX_PARENTS = 2;
const MAX_MERGED_FROM = 64;

const isText = (value: Json | undefined) => typeof value === 'string';

const FIELDS: Record<keyof CommitContent, (value: Json | undefined) => boolean> = {
  schema: isHash,
  instance: isHash,
  parents: (value) => isHashList(value) && value.length >= 1 && value.length <= MAX_PARENTS,
  mergedFrom: (value) => isHashList(value) && value.length <= MAX_MERGED_FROM,
  time: isCount,
  author: isText,
  message: isText,
  user: (value) => value === undefined || isText(value),
  migration: (value) => value === undefined || isJsonArray(value),
  metadata: () => true,
  touched: (value) => value === undefined || (isJsonArray(value) && value.every(isText)),
};

export function readCommitRecord({ id, record }: PackedCommit): CommitContent {
  const refuse = (why: string, cause?: unknown) => badPack(`commit ${id} ${why}`, cause);
  let fields: Json;
  requireParsable(record);
  try {
    fields = parseJson(decodeText(record), { maxDepth: MAX_STORED_DEPTH });
  } catch (cause) {
    throw refuse('is not JSON', cause);
  }
  if (!isJsonObject(fields)) throw refuse('is not an object');
  for (const [name, isValid] of Object.entries(FIELDS)) {
    if (!isValid(fields[name])) throw refuse(`has no valid ${name}`);
  }
  const content = fields as unknown as CommitContent;
  // A commit's place in the graph is not hashed, so any will do for checking its id.
  if (sealCommit(content, ROOT_COMMIT).id !== id) {
    throw refuse('is not in canonical form, or comes from a newer Varve');
  }
  return content;
}
