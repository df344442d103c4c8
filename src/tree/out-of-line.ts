/**
 * Stores the large parts of a JSON value once, under their own hash.
 *
 * Going bottom-up through canonical JSON, a string, array or object whose bytes (with pointers
 * already in place of its own large parts) pass `MAX_INLINE_BYTES` is replaced by a pointer: a zero
 * byte, which JSON text never holds, and the part's hash.
 *
 * A document that holds files is followed by a newline, which canonical JSON never holds either, and a
 * pointer to each. Changing any of this changes the format.
 */
import { VarveError } from '../common/errors.ts';
import { requireRoom } from '../common/memory.ts';
import type { Json } from '../json/value.ts';
import { FILE_MARK } from '../model/document.ts';
import { FILE_ID_PREFIX, filesIn, type FileId } from '../model/files.ts';
import type { Bytes } from '../store/bytes.ts';
import { HASH_DIGITS, KIND, type Hash } from '../store/hash.ts';
import type { NodeBuffer } from './node-buffer.ts';
import type { NodeLoader } from './node-store.ts';

export const MAX_INLINE_BYTES = 1024;
export const MAX_VALUE_BYTES = 16 * 1024 * 1024;

export const POINTER = '\0';
const BEFORE_FILES = '\n';

export class OversizedValueError extends VarveError {
  constructor() {
    super('STORAGE_FAILURE', `A stored value passes ${MAX_VALUE_BYTES} bytes`);
  }
}

export const hasPointer = (packed: Bytes): boolean => packed.includes(POINTER);

/** The hashes of the parts that a packed value points to directly. */
export const pointersIn = (packed: Bytes): Hash[] =>
  packed.split(POINTER).slice(1).map(hashAtStart);

export const fileIdOf = (head: Hash): FileId => `${FILE_ID_PREFIX}${head}`;
export const hashOfFile = (id: FileId) => id.slice(FILE_ID_PREFIX.length) as Hash;

/** A packed value's JSON, without the pointers to its files. */
export function withoutFiles(packed: Bytes): Bytes {
  const end = packed.indexOf(BEFORE_FILES);
  return end < 0 ? packed : packed.slice(0, end);
}

/** They lead to the heads of files, or to one value that holds those pointers. */
export const filePointersIn = (packed: Bytes): Hash[] =>
  pointersIn(packed.slice(withoutFiles(packed).length));

export function withFiles(packed: Bytes, body: Json, buffer: NodeBuffer): Bytes {
  const pointers = filesIn(body).map((id) => POINTER + hashOfFile(id));
  return pointers.length === 0 ? packed : packed + BEFORE_FILES + place(pointers.join(''), buffer);
}

/** Packs a whole entry of a tree. One that is packed already stays as it is. */
export function packEntry(canonical: Bytes, buffer: NodeBuffer): Bytes {
  if (hasPointer(canonical)) return canonical;
  const packed = packValue(canonical, buffer);
  // The mark of files sorts before all other keys, so most documents need not be parsed.
  if (!canonical.includes(`{"${FILE_MARK}`)) return packed;
  return withFiles(packed, JSON.parse(canonical) as Json, buffer);
}

const place = (part: Bytes, buffer: NodeBuffer) =>
  part.length > MAX_INLINE_BYTES ? POINTER + buffer.add(KIND.value + part) : part;

export function packValue(canonical: Bytes, buffer: NodeBuffer): Bytes {
  if (canonical.length <= MAX_INLINE_BYTES) return canonical;

  const outer: Bytes[] = [];
  let current = '';
  let copied = 0;
  const structure = /["[\]{}]/g;
  for (let match; (match = structure.exec(canonical)); copied = structure.lastIndex) {
    const mark = match[0];
    current += canonical.slice(copied, match.index);
    if (mark === '"') {
      structure.lastIndex = endOfString(canonical, match.index);
      const text = canonical.slice(match.index, structure.lastIndex);
      const isKey = canonical[structure.lastIndex] === ':';
      current += isKey ? text : place(text, buffer);
    } else if (mark === '[' || mark === '{') {
      outer.push(current);
      current = mark;
    } else {
      current = outer.pop()! + place(current + mark, buffer);
    }
  }
  return current + canonical.slice(copied);
}

/** The canonical bytes of packed values, with one read of the store per level of nesting. */
export async function unpackValues(nodes: NodeLoader, packed: readonly Bytes[]): Promise<Bytes[]> {
  let values = packed.map(withoutFiles);
  while (values.some(hasPointer)) {
    const split = values.map((value) => value.split(POINTER));
    const hashes = new Set(split.flatMap((pieces) => pieces.slice(1).map(hashAtStart)));
    const loaded = await nodes.load([...hashes]);
    const parts = new Map(loaded.map(({ hash, bytes }) => [hash, bytes.slice(KIND.value.length)]));
    values = split.map(([first, ...rest]) => {
      let value = first!;
      for (const piece of rest) {
        value += parts.get(hashAtStart(piece))! + piece.slice(HASH_DIGITS);
        if (value.length > MAX_VALUE_BYTES) {
          throw new OversizedValueError();
        }
      }
      return value;
    });
    // V8 joins the pieces into one string only when it is read, so the memory is needed later.
    requireRoom(2 * values.reduce((length, value) => length + value.length, 0));
  }
  return values;
}

const hashAtStart = (piece: Bytes) => piece.slice(0, HASH_DIGITS) as Hash;

function endOfString(json: Bytes, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === '\\' ? 2 : 1;
  return at + 1;
}
