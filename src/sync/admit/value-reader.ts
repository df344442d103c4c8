/**
 * Reads packed values from outside, part by part.
 *
 * Any number of documents may point to one large part, at a few bytes each. So a part that comes
 * again is not read again, and its documents get the same object: never change it.
 */
import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { footprintOf, requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonScalar, MAX_JSON_DEPTH, setOwn, type Json } from '../../json/value.ts';
import { requireRoom } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';
import { decodeText, toBuffer, type Bytes } from '../../store/bytes.ts';
import { HASH_DIGITS, KIND, type Hash } from '../../store/hash.ts';
import { encodeJson } from '../../tree/json-tree.ts';
import type { NodeBuffer } from '../../tree/node-buffer.ts';
import type { NodeLoader } from '../../tree/node-store.ts';
import { hasPointer, MAX_VALUE_BYTES, packValue, withoutFiles } from '../../tree/out-of-line.ts';
import { badPack } from '../errors.ts';

/** A stored body may nest deeper than the input that it was made from. */
export const MAX_STORED_DEPTH = 4 * MAX_JSON_DEPTH;
const POINTER_BYTES = 1 + HASH_DIGITS;
const MAX_KEPT_BYTES = 64 * 1024 * 1024;
/** However large they are, this many parts can be kept. */
const MIN_KEPT_PARTS = 4;
const MAX_SEEN_PARTS = 100_000;
const SEEN_DIGITS = 7;

/**
 * While a part is parsed and printed, its own parts are replaced by strings with this random mark,
 * which no data can imitate.
 */
const MARK = randomUUID();
const STAND_IN = new RegExp(`"${MARK}(\\d+)"`, 'g');

export interface ReadValue {
  readonly value: Json;
  /** The length of its text, with all of its parts. */
  readonly size: number;
  /** As a write would store it, if a buffer was given for its parts. */
  readonly repacked?: Bytes;
}

interface Parsed extends ReadValue {
  readonly depth: number;
}

interface Part {
  /** `size` and `footprint` include the part's own parts, once for each time that they occur. */
  readonly size: number;
  readonly footprint: number;
  content: Parsed | { readonly outline: Bytes; readonly parts: readonly Part[] };
}

interface Loading {
  readonly nodes: NodeLoader;
  readonly loaded: Map<Hash, Part>;
  bytes: number;
}

export class ValueReader {
  /** Most parts belong to one document, so one is kept only when it comes a second time. */
  readonly #seen = new Set<number>();
  readonly #kept = new LRUCache<string, Part>({
    maxSize: MAX_KEPT_BYTES,
    sizeCalculation: ({ footprint }) => Math.min(1 + footprint, MAX_KEPT_BYTES / MIN_KEPT_PARTS),
  });

  /**
   * Give a buffer in every call or in none. A part that is kept is not added to it again, so what
   * earlier buffers got must have been stored.
   */
  async read(id: string, entry: Bytes, nodes: NodeLoader, buffer?: NodeBuffer): Promise<ReadValue> {
    const packed = withoutFiles(entry);
    if (!hasPointer(packed)) {
      requireParsable(packed, 'stored');
      const value = parse(id, packed);
      return { value, size: packed.length, repacked: buffer && encodeJson(id, value) };
    }
    const loaded = new Map<Hash, Part>();
    const whole = await this.#outline(packed, { nodes, loaded, bytes: 0 }, 0);
    requireRoom(whole.footprint);
    const parsed = await assemble(id, whole, buffer);
    for (const [hash, part] of loaded) this.#note(hash, part);
    return parsed;
  }

  /** A few pointers can stand for any amount of text, so both its size and their depth are bounded. */
  async #outline(text: Bytes, loading: Loading, level: number): Promise<Part> {
    const parts: Part[] = [];
    let [outline, copied, size, footprint] = ['', 0, text.length, 0];
    for (let at = text.indexOf('\0'); at >= 0; at = text.indexOf('\0', copied)) {
      const hash = text.slice(at + 1, at + POINTER_BYTES) as Hash;
      const known = loading.loaded.get(hash) ?? this.#kept.get(hash);
      const part = known ?? (await this.#load(hash, loading, level + 1));
      outline += `${text.slice(copied, at)}"${MARK}${parts.push(part) - 1}"`;
      copied = at + POINTER_BYTES;
      size += part.size - POINTER_BYTES;
      footprint += part.footprint;
    }
    if (size > MAX_VALUE_BYTES) throw tooLarge();
    outline += text.slice(copied);
    footprint += footprintOf(outline, 'stored');
    return { size, footprint, content: { outline, parts } };
  }

  async #load(hash: Hash, loading: Loading, level: number): Promise<Part> {
    if (level > MAX_STORED_DEPTH) throw tooLarge();
    const { bytes } = (await loading.nodes.load([hash]))[0]!;
    if (!bytes.startsWith(KIND.value)) throw badPack(`${hash} is not a value`);
    if ((loading.bytes += bytes.length) > 2 * MAX_VALUE_BYTES) throw tooLarge();
    requireRoom(loading.bytes);
    const part = await this.#outline(bytes.slice(KIND.value.length), loading, level);
    loading.loaded.set(hash, part);
    return part;
  }

  /** The hash is a slice of a longer text, and would keep all of that alive if it were held. */
  #note(hash: Hash, part: Part): void {
    const short = parseInt(hash.slice(0, SEEN_DIGITS), 16);
    if (this.#seen.has(short)) this.#kept.set(toBuffer(hash).toString(), part);
    else if (this.#seen.add(short).size > MAX_SEEN_PARTS) this.#seen.clear();
  }
}

async function assemble(id: string, part: Part, buffer: NodeBuffer | undefined): Promise<Parsed> {
  if (!('outline' in part.content)) return part.content;
  const parts: Parsed[] = [];
  for (const inner of part.content.parts) parts.push(await assemble(id, inner, buffer));
  await pace();
  const outline = parse(id, part.content.outline);
  const packed =
    buffer &&
    encodeJson(id, outline).replace(STAND_IN, (_all, at: string) => parts[Number(at)]!.repacked!);
  const { value, depth, placed } = fillIn(outline, parts);
  if (placed !== parts.length) throw notJson(id);
  if (depth > MAX_STORED_DEPTH) throw tooLarge();
  const repacked = buffer && packValue(packed!, buffer);
  return (part.content = { value, size: part.size, depth, repacked });
}

const tooLarge = () => badPack(`a value passes ${MAX_VALUE_BYTES} bytes, or nests too deeply`);

const notJson = (id: string, cause?: unknown) =>
  badPack(`${JSON.stringify(id)} is not stored as JSON`, cause);

function parse(id: string, text: Bytes): Json {
  try {
    return parseJson(decodeText(text), { maxDepth: MAX_STORED_DEPTH });
  } catch (cause) {
    throw notJson(id, cause);
  }
}

/** Puts the parts in the places of their stand-ins, and finds how deep the whole is. */
function fillIn(outline: Json, parts: readonly Parsed[]) {
  let [depth, placed] = [0, 0];
  function visit(value: Json, level: number): Json {
    if (typeof value === 'string' && value.startsWith(MARK)) {
      const part = parts[Number(value.slice(MARK.length))]!;
      depth = Math.max(depth, level + part.depth);
      placed++;
      return part.value;
    }
    if (isJsonScalar(value)) return value;
    depth = Math.max(depth, level + 1);
    const members = value as Record<string, Json>;
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(members)) {
      const member = visit(members[key]!, level + 1);
      if (member !== members[key]) setOwn(members, String(key), member);
    }
    return value;
  }
  return { value: visit(outline, 0), depth, placed };
}
