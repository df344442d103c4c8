/**
 * What the indexes hold. An entry's key is a prefix, which a query fixes, and then the document's
 * position, by which the entries of one prefix are sorted. It always ends in the document's id.
 *
 * A definition needs no schema, so an index outlives schema changes.
 */
import { isBody } from '../../model/body.ts';
import { linkTargets, typesIn } from '../../model/links.ts';
import type { Body, Document, FieldKey } from '../../model/document.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { decodeText, encodeText, toBuffer, type Bytes } from '../../store/bytes.ts';
import { hashOf } from '../../store/hash.ts';
import type { Prefilter } from '../../tree/json-tree.ts';
import type { Entry } from '../../tree/node.ts';
import type { KeyRange } from '../../tree/tree.ts';
import { typePrefilter } from '../layer.ts';
import { classKey, columnKey, type Column } from '../order.ts';
import { flatValues, textKey, valueKey, type Collation } from '../value-key.ts';

/** Part of every index's name, so that after a change of encoding old indexes are never read. */
export const INDEX_FORMAT = 1;

/** A longer value is represented in a prefix by its hash. */
const MAX_PREFIX_PART_BYTES = 128;
/** A longer position is cut here, and the entries that then tie are sorted on reading. */
export const MAX_POSITION_BYTES = 512;

export interface IndexDefinition {
  readonly name: string;
  /** For users. */
  readonly label: string;
  readonly prefilter?: Prefilter;
  entriesOf(document: Document): Entry[];
}

/** Maps a class to the documents that are of it, or hold a subdocument of it. */
export const MEMBERS: IndexDefinition = {
  name: JSON.stringify([INDEX_FORMAT, 'members']),
  label: 'index of members',
  entriesOf: ({ id, body }) => typesIn(body).map((type) => entry(classKey(type), id)),
};

/** Maps a target to the documents that link to it, directly or from a subdocument. */
export const LINKS: IndexDefinition = {
  name: JSON.stringify([INDEX_FORMAT, 'links']),
  label: 'index of links',
  entriesOf: ({ id, body }) => linkTargets(body).map((target) => entry(linkPrefix(target), id)),
};

export const linkPrefix = (target: StoredId): Bytes => prefixPart(textKey(target));

export interface EqualityColumn {
  /** The fields of subdocuments that lead to it. */
  readonly via?: readonly FieldKey[];
  readonly key: FieldKey;
  readonly collation: Collation;
}

/** By the values of `equal`, then in `order`. A collection in `equal` gives an entry per member. */
export function valueIndex(
  types: readonly StoredName[],
  equal: readonly EqualityColumn[],
  order: readonly Column[],
): IndexDefinition {
  // The name includes the Unicode version, because a later Node.js may fold more letters and would
  // then miss the entries that this one made.
  const isFolded = [...equal, ...order].some(
    ({ collation }) => collation === 'alphabetical' || collation === 'caseless',
  );
  const unicode = isFolded ? [process.versions.unicode] : [];
  return {
    name: JSON.stringify([
      INDEX_FORMAT,
      order.length > 0 ? 'sorted' : 'values',
      types,
      equal,
      order,
      ...unicode,
    ]),
    label: `index (${[...equal, ...order].map(labelOf).join(', ')})`,
    prefilter: typePrefilter(types),
    entriesOf(document) {
      const prefixes = joinPrefixes(equal.map((column) => keysIn(document.body, column)));
      const { id, body } = document;
      const sortValues = order.map((column) => columnKey(column, document)).join('');
      const sortKey = sortValues + classKey(body['@type']);
      const idBytes = encodeText(id);
      const isLong = sortKey.length + idBytes.length > MAX_POSITION_BYTES;
      const beforeId = isLong ? (sortKey + idBytes).slice(0, MAX_POSITION_BYTES) : sortKey;
      const sortLength = Math.min(sortValues.length, MAX_POSITION_BYTES);
      return prefixes.map((prefix) => entry(prefix + beforeId, id, sortLength));
    },
  };
}

const labelOf = ({ via = [], key }: { via?: readonly string[]; key: string }) =>
  [...via, key].map((one) => one.slice(1)).join('.');

/** The keys of all the values that a document has in a column. */
export function keysIn(body: Body, { via = [], key, collation }: EqualityColumn): Bytes[] {
  let bodies = [body];
  for (const step of via) bodies = bodies.flatMap((one) => flatValues(one, step).filter(isBody));
  return bodies.flatMap((one) => flatValues(one, key)).map((value) => valueKey(value, collation));
}

/** Every way to take one value key from each column. */
export function joinPrefixes(columns: readonly (readonly Bytes[])[]): Bytes[] {
  let prefixes = [''];
  for (const keys of columns) {
    const parts = [...new Set(keys)].map(prefixPart);
    prefixes = prefixes.flatMap((prefix) => parts.map((part) => prefix + part));
  }
  return prefixes;
}

/** No value key starts with 0xff, so a hash cannot be taken for one. */
export const HASHED_VALUES: KeyRange = { from: '\xff' };

function prefixPart(key: Bytes): Bytes {
  return key.length > MAX_PREFIX_PART_BYTES ? HASHED_VALUES.from + hashOf(toBuffer(key)) : key;
}

/** The value is the id's length and then that of the sort values, two bytes each, less the zeros at its end. */
export function entry(beforeId: Bytes, id: StoredId, sortLength = 0): Entry {
  const idBytes = encodeText(id);
  const { length } = idBytes;
  const bytes = [length & 0xff, length >> 8, sortLength & 0xff, sortLength >> 8];
  while (bytes.at(-1) === 0) bytes.pop();
  const value = String.fromCharCode(...bytes);
  return { key: beforeId + idBytes, value };
}

const lengthAt = (value: Bytes, at: number) =>
  value.charCodeAt(at) | (value.charCodeAt(at + 1) << 8);

export const sortLengthOf = ({ value }: Entry): number => lengthAt(value, 2);

export function idOfEntry({ key, value }: Entry): StoredId {
  return decodeText(key.slice(-lengthAt(value, 0))) as StoredId;
}
