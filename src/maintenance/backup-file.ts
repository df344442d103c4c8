/**
 * The bytes of a backup: records in the checked blocks of a pack. Changing them changes the format.
 *
 *   record = ("+" bytes)* letter bytes       in as many frames; the bytes are joined
 *   node   = hash encoding stored-bytes      every other record is JSON
 *
 * The store's record comes first. A database's is followed by those of its rows.
 */
import { VarveError } from '../common/errors.ts';
import { HASH_BYTES, type Hash } from '../store/hash.ts';
import type { HashedNode } from '../store/contract/nodes.ts';
import type { DatabaseId, DatabaseRecord, StorePart } from '../store/store.ts';
import { readBlocks, writeBlocks, type Chunks, type Container } from '../sync/pack/blocks.ts';

const LETTERS = {
  store: 'S',
  database: 'D',
  nodes: 'N',
  commits: 'C',
  ledgerRows: 'L',
  refs: 'R',
  reflog: 'F',
  proposals: 'P',
  remotes: 'M',
  entries: 'E',
} satisfies Record<StorePart['kind'], string>;

const KINDS = new Map(
  Object.entries(LETTERS).map(([kind, letter]) => [letter, kind as keyof typeof LETTERS]),
);
const CONTINUED = '+';
const FRAME_BYTES = 256 * 1024;

const refuse = (why: string, cause?: unknown) =>
  new VarveError('BAD_INPUT', `The backup is refused: ${why}. Nothing was restored`, { cause });

export const BACKUP: Container = { magic: 'VARVEBACKUP', version: 2, name: 'backup', refuse };

export function writeParts(parts: AsyncIterable<StorePart>): AsyncGenerator<Buffer> {
  async function* frames() {
    for await (const part of parts) {
      yield recordsOf(part).flatMap((record) => framesOf(LETTERS[part.kind], record));
    }
  }
  return writeBlocks(frames(), BACKUP);
}

/** Ends without an error only if the backup is whole. */
export async function* readParts(chunks: Chunks): AsyncGenerator<StorePart> {
  let pieces: Buffer[] = [];
  let database: DatabaseId | undefined;
  for await (const { frames } of readBlocks(chunks, Infinity, BACKUP)) {
    const parts: StorePart[] = [];
    for (const frame of frames) {
      const letter = String.fromCharCode(frame[0]!);
      pieces.push(frame.subarray(1));
      if (letter === CONTINUED) continue;
      const [kind, bytes, last] = [KINDS.get(letter), Buffer.concat(pieces), parts.at(-1)];
      pieces = [];
      if (kind === 'store') {
        parts.push({
          kind,
          lastDatabaseId: parse<{ lastDatabaseId: number }>(bytes).lastDatabaseId,
        });
      } else if (kind === 'database') {
        const record = parse<DatabaseRecord>(bytes);
        parts.push({ kind, record });
        database = record.id;
      } else if (kind && database !== undefined) {
        const row = kind === 'nodes' ? readNode(bytes) : parse(bytes);
        if (last?.kind === kind) (last.rows as unknown[]).push(row);
        else parts.push({ kind, database, rows: [row] } as StorePart);
      } else {
        throw refuse('it holds a record that is unknown or out of place');
      }
    }
    yield* parts;
  }
}

function recordsOf(part: StorePart): Buffer[] {
  const print = (value: object) => Buffer.from(JSON.stringify(value));
  if (part.kind === 'store') return [print({ lastDatabaseId: part.lastDatabaseId })];
  if (part.kind === 'database') return [print(part.record)];
  if (part.kind !== 'nodes') return part.rows.map(print);
  return part.rows.map(({ hash, encoding, bytes }) =>
    Buffer.concat([Buffer.from(hash, 'hex'), Buffer.of(encoding), bytes]),
  );
}

function framesOf(letter: string, record: Buffer): Buffer[] {
  const frames: Buffer[] = [];
  for (let start = 0; start < record.length; start += FRAME_BYTES) {
    const mark = start + FRAME_BYTES < record.length ? CONTINUED : letter;
    frames.push(Buffer.concat([Buffer.from(mark), record.subarray(start, start + FRAME_BYTES)]));
  }
  return frames;
}

const readNode = (record: Buffer): HashedNode => ({
  hash: record.toString('hex', 0, HASH_BYTES) as Hash,
  encoding: record[HASH_BYTES]!,
  bytes: record.subarray(HASH_BYTES + 1),
});

function parse<Row>(record: Buffer): Row {
  try {
    return JSON.parse(record.toString()) as Row;
  } catch (cause) {
    throw refuse('a record is not JSON', cause);
  }
}
