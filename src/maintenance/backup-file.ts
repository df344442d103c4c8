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

/** The parts of a store, and what an increment says of the backup that it continues. */
export type BackupPart =
  | Exclude<StorePart, { kind: 'store' }>
  | {
      readonly kind: 'store';
      readonly lastDatabaseId: number;
      /** In an increment, the SHA-256 of the earlier backup's file. */
      readonly since?: string;
    }
  | {
      /** These commits and their ancestors are left out, since the earlier backups have them. */
      readonly kind: 'earlierTips';
      readonly database: DatabaseId;
      readonly rows: readonly { readonly id: Hash }[];
    };

const LETTERS = {
  store: 'S',
  database: 'D',
  earlierTips: 'T',
  nodes: 'N',
  commits: 'C',
  ledgerRows: 'L',
  refs: 'R',
  reflog: 'F',
  proposals: 'P',
  remotes: 'M',
  entries: 'E',
} satisfies Record<BackupPart['kind'], string>;

const KINDS = new Map(
  Object.entries(LETTERS).map(([kind, letter]) => [letter, kind as keyof typeof LETTERS]),
);
const CONTINUED = '+';
const FRAME_BYTES = 256 * 1024;

export const BACKUP: Container = {
  magic: 'VARVEBACKUP',
  version: 2,
  name: 'backup',
  refuse: (why, cause) =>
    new VarveError('BAD_INPUT', `The backup is refused: ${why}. Nothing was restored`, { cause }),
};

/** The same file, when it is read to make an increment of it. */
export const EARLIER_BACKUP: Container = {
  ...BACKUP,
  refuse: (why, cause) =>
    new VarveError('BAD_INPUT', `The earlier backup is refused: ${why}`, { cause }),
};

export function writeParts(parts: AsyncIterable<BackupPart>): AsyncGenerator<Buffer> {
  async function* frames() {
    for await (const part of parts) {
      yield recordsOf(part).flatMap((record) => framesOf(LETTERS[part.kind], record));
    }
  }
  return writeBlocks(frames(), BACKUP);
}

/** Ends without an error only if the backup is whole. */
export async function* readParts(chunks: Chunks, container = BACKUP): AsyncGenerator<BackupPart> {
  const parse = <Row>(record: Buffer) => parseRecord(record, container) as Row;
  let pieces: Buffer[] = [];
  let database: DatabaseId | undefined;
  for await (const { frames } of readBlocks(chunks, Infinity, container)) {
    const parts: BackupPart[] = [];
    for (const frame of frames) {
      const letter = String.fromCharCode(frame[0]!);
      pieces.push(frame.subarray(1));
      if (letter === CONTINUED) continue;
      const [kind, bytes, last] = [KINDS.get(letter), Buffer.concat(pieces), parts.at(-1)];
      pieces = [];
      if (kind === 'store') {
        parts.push({ ...parse<{ lastDatabaseId: number }>(bytes), kind });
      } else if (kind === 'database') {
        const record = parse<DatabaseRecord>(bytes);
        parts.push({ kind, record });
        database = record.id;
      } else if (kind && database !== undefined) {
        const row = kind === 'nodes' ? readNode(bytes) : parse(bytes);
        if (last?.kind === kind) (last.rows as unknown[]).push(row);
        else parts.push({ kind, database, rows: [row] } as BackupPart);
      } else {
        throw container.refuse('it holds a record that is unknown or out of place');
      }
    }
    yield* parts;
  }
}

function recordsOf(part: BackupPart): Buffer[] {
  const print = (value: object) => Buffer.from(JSON.stringify(value));
  if (part.kind === 'store')
    return [print({ lastDatabaseId: part.lastDatabaseId, since: part.since })];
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

function parseRecord(record: Buffer, { refuse }: Container): unknown {
  try {
    return JSON.parse(record.toString());
  } catch (cause) {
    throw refuse('a record is not JSON', cause);
  }
}
