/**
 * A tree node and its bytes. Changing the layout changes the format.
 *
 *   node  = "N" level entry*
 *   entry = varint(bytes shared with the previous key) varint(length) rest-of-key varint(length) value
 *
 * Level 0 is a leaf. An inner entry has the last key under its child, and as value the child's
 * hash followed by varint(entries in the leaves under it).
 */
import { fromBuffer, toBuffer, type Bytes } from '../store/bytes.ts';
import { HASH_BYTES, hashOf, KIND, type Hash } from '../store/hash.ts';
import { KeySearch } from './key-search.ts';

export interface Entry {
  readonly key: Bytes;
  readonly value: Bytes;
}

export interface Difference {
  readonly key: Bytes;
  readonly before: Bytes | undefined;
  readonly after: Bytes | undefined;
}

const HEADER_BYTES = 2;

/** A node's place in the cache. Parents point at it, so that a descent needs no lookup by hash. */
export interface Slot {
  readonly key: string;
  readonly scope: string;
  /** Undefined once it is evicted, so that a parent keeps nothing alive. */
  node: Node | undefined;
  touchedAt: number;
}

export class Node {
  readonly hash: Hash;
  readonly bytes: Bytes;
  readonly level: number;
  /** The inner node that an edit made this one from. */
  predecessor: Hash | undefined;
  /** Kept for inner nodes only: leaves are most of the cache, and are searched in place. */
  #entries: readonly Entry[] | undefined;
  #children: (Hash | undefined)[] | undefined;
  #count: number | undefined;
  #search: KeySearch | undefined;
  #slots: (Slot | undefined)[] | undefined;

  constructor(hash: Hash, bytes: Bytes, count?: number) {
    this.#count = count;
    this.hash = hash;
    this.bytes = bytes;
    this.level = bytes.charCodeAt(1);
  }

  get isInner(): boolean {
    return this.level > 0 && this.bytes.startsWith(KIND.node);
  }

  entries(): readonly Entry[] {
    if (this.level === 0) return decodeEntries(this.bytes);
    return (this.#entries ??= decodeEntries(this.bytes));
  }

  /** The number of entries in the leaves under this node. */
  count(): number {
    return (this.#count ??= countUnder(this.level, this.entries()));
  }

  child(index: number): Hash {
    return ((this.#children ??= [])[index] ??= childHash(this.entries()[index]!));
  }

  /** The position of the child that holds `key`, or would. */
  childFor(key: Bytes): number {
    this.#search ??= new KeySearch(this.entries().map((entry) => entry.key));
    const before = this.#search.countBefore(key) ?? lowerBound(this.entries(), key);
    return Math.min(before, this.childSlots().length - 1);
  }

  /** For `NodeStore`, which notes here where the cache has each child. */
  childSlots(): (Slot | undefined)[] {
    return (this.#slots ??= new Array<Slot | undefined>(this.entries().length));
  }

  /** The entry that points to this node from its parent. */
  asEntry(lastKey: Bytes): Entry {
    return { key: lastKey, value: childValue(this.hash, this.count()) };
  }

  /**
   * Copies this node, replacing some children by ones with the same last keys. The copy reuses what
   * has been decoded.
   */
  withChildren(children: ReadonlyMap<number, Node>, create: (bytes: Bytes) => Node): Node {
    const entries = this.entries().slice();
    const [hashes, slots] = [this.#children?.slice() ?? [], this.childSlots().slice()];
    const reader = new Reader(this.bytes, HEADER_BYTES);
    let [bytes, copied, passed, count] = ['', 0, 0, this.count()];
    for (const [index, child] of children) {
      for (; passed <= index; passed++) {
        reader.varint();
        reader.skipField();
        if (passed === index) bytes += this.bytes.slice(copied, reader.position);
        reader.skipField();
      }
      copied = reader.position;
      count += child.count() - childCount(entries[index]!);
      const { value } = (entries[index] = child.asEntry(entries[index]!.key));
      bytes += varint(value.length) + value;
      hashes[index] = child.hash;
      slots[index] = undefined;
    }
    const node = create(bytes + this.bytes.slice(copied));
    node.#entries ??= entries;
    node.#children ??= hashes;
    node.#slots ??= slots;
    node.#search ??= this.#search;
    node.#count = count;
    node.predecessor = this.hash;
    return node;
  }

  /** Lets go of what has been decoded, which is most of what an inner node costs the garbage collector. */
  forgetDecoded(): void {
    this.#entries = this.#children = this.#search = this.#slots = undefined;
  }

  /** A leaf's value for `key`. */
  find(key: Bytes): Bytes | undefined {
    const reader = new Reader(this.bytes, seek(this.bytes, key));
    if (reader.done) return undefined;
    const rest = key.slice(reader.varint());
    return reader.field() === rest ? reader.field() : undefined;
  }

  /** At most `count` of a leaf's entries, from `key` on. No other is decoded. */
  entriesFrom(key: Bytes, count: number): Entry[] {
    const reader = new Reader(this.bytes, seek(this.bytes, key));
    reader.key = key;
    const entries: Entry[] = [];
    while (!reader.done && entries.length < count) entries.push(reader.entry());
    return entries;
  }
}

/**
 * The offset of the first entry whose key is not before `key`, or the end if there is none. The
 * prefix that this entry shares with the previous one is also a prefix of `key`.
 */
function seek(bytes: Bytes, key: Bytes): number {
  const reader = new Reader(bytes, HEADER_BYTES);
  // How much of `key` the previous entry matched. That entry was smaller than `key`.
  let matched = 0;
  while (!reader.done) {
    const start = reader.position;
    const shared = reader.varint();
    if (shared < matched) return start;
    const restEnd = reader.varint() + reader.position;
    if (shared === matched) {
      let at = reader.position;
      while (at < restEnd && bytes.charCodeAt(at) === key.charCodeAt(matched)) {
        at++;
        matched++;
      }
      if (matched === key.length) return start;
      if (at < restEnd && bytes.charCodeAt(at) > key.charCodeAt(matched)) return start;
    }
    reader.position = restEnd;
    reader.skipField();
  }
  return reader.position;
}

/**
 * The entries of two leaves, without a start and an end that are the same in both. Those are
 * compared as bytes, which is much quicker than decoding them.
 */
export function withoutCommonEnds(a: Node, b: Node): [Entry[], Entry[]] {
  const [left, right] = [new Reader(a.bytes, HEADER_BYTES), new Reader(b.bytes, HEADER_BYTES)];
  while (!left.done) {
    const { position, key } = left;
    left.skipEntry();
    if (a.bytes.slice(position, left.position) === b.bytes.slice(position, left.position)) continue;
    [left.position, left.key] = [position, key];
    break;
  }
  [right.position, right.key] = [left.position, left.key];

  const entries: [Entry[], Entry[]] = [[], []];
  while (!left.done || !right.done) {
    const isAligned = left.key === right.key;
    if (isAligned && a.bytes.slice(left.position) === b.bytes.slice(right.position)) break;
    const takesLeft = !left.done && (right.done || left.key <= right.key);
    if (!right.done && (isAligned || !takesLeft)) entries[1].push(right.entry());
    if (takesLeft) entries[0].push(left.entry());
  }
  return entries;
}

export function encodeEntries(level: number, entries: readonly Entry[]): Bytes {
  let bytes = KIND.node + String.fromCharCode(level);
  let previous = '';
  for (const { key, value } of entries) {
    let shared = 0;
    const most = Math.min(previous.length, key.length);
    while (shared < most && previous.charCodeAt(shared) === key.charCodeAt(shared)) shared++;
    bytes += varint(shared) + varint(key.length - shared) + key.slice(shared);
    bytes += varint(value.length) + value;
    previous = key;
  }
  return bytes;
}

/**
 * Whether bytes from outside are safe to read as a node: whole entries, at least one, that take at
 * most `maxSize` bytes once their keys are spelled out. It says nothing of their order or cuts.
 */
export function isWellFormed(bytes: Bytes, maxSize: number): boolean {
  if (!bytes.startsWith(KIND.node)) return false;
  const leastValue = bytes.charCodeAt(1) > 0 ? HASH_BYTES + 1 : 1;
  const reader = new Reader(bytes, HEADER_BYTES);
  let [keyLength, size] = [0, 0];
  while (!reader.done) {
    const [shared, rest] = [reader.varint(), reader.varint()];
    reader.position += rest;
    const valueLength = reader.varint();
    reader.position += valueLength;
    size += shared + rest + valueLength;
    if (!(shared <= keyLength && valueLength >= leastValue && size <= maxSize)) return false;
    keyLength = shared + rest;
  }
  return size > 0 && reader.position === bytes.length;
}

const EMPTY_BYTES = encodeEntries(0, []);
/** The root of a tree with no entries. It is never stored. */
export const EMPTY_NODE = new Node(hashOf(toBuffer(EMPTY_BYTES)), EMPTY_BYTES);

/** The entry that stands for a node, given by its hash and entries, in its parent. */
export function parentEntry(hash: Hash, level: number, entries: readonly Entry[]): Entry {
  return { key: entries.at(-1)!.key, value: childValue(hash, countUnder(level, entries)) };
}

const childValue = (hash: Hash, count: number) =>
  fromBuffer(Buffer.from(hash, 'hex')) + varint(count);

export const childHash = ({ value }: Entry) =>
  toBuffer(value).toString('hex', 0, HASH_BYTES) as Hash;

export const childCount = ({ value }: Entry) => new Reader(value, HASH_BYTES).varint();

/** The position of the first entry whose key is not before `key`. */
export function lowerBound(entries: readonly Entry[], key: Bytes): number {
  let low = 0;
  let high = entries.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (entries[middle]!.key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

function countUnder(level: number, entries: readonly Entry[]): number {
  return level === 0 ? entries.length : entries.reduce((sum, entry) => sum + childCount(entry), 0);
}

function decodeEntries(bytes: Bytes): Entry[] {
  const entries: Entry[] = [];
  const reader = new Reader(bytes, HEADER_BYTES);
  while (!reader.done) entries.push(reader.entry());
  return entries;
}

/** Seven bits a byte, lowest first; the top bit says that more follow. */
function varint(value: number): Bytes {
  if (value < 0x80) return String.fromCharCode(value);
  return String.fromCharCode(0x80 | (value % 0x80)) + varint(Math.floor(value / 0x80));
}

class Reader {
  readonly #bytes: Bytes;
  position: number;
  /** The key of the entry before `position`. */
  key: Bytes = '';

  constructor(bytes: Bytes, position: number) {
    this.#bytes = bytes;
    this.position = position;
  }

  get done(): boolean {
    return !(this.position < this.#bytes.length);
  }

  entry(): Entry {
    this.key = this.key.slice(0, this.varint()) + this.field();
    return { key: this.key, value: this.field() };
  }

  skipEntry(): void {
    this.key = this.key.slice(0, this.varint()) + this.field();
    this.skipField();
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 0x80) {
      const byte = this.#bytes.charCodeAt(this.position++);
      value += (byte & 0x7f) * scale;
      if ((byte & 0x80) === 0) return value;
    }
  }

  field(): Bytes {
    const length = this.varint();
    return this.#bytes.slice(this.position, (this.position += length));
  }

  skipField(): void {
    const length = this.varint();
    this.position += length;
  }
}
