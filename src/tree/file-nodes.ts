/**
 * A file as nodes: a head, lists of chunks under it, and the chunks.
 *
 *   head  = "F" json(name, type) part*
 *   list  = "L" part*
 *   part  = pointer decimal(bytes of the file under it)
 *   chunk = "B" bytes
 *
 * Pointers are those of out-of-line values, so whatever follows those finds a file's nodes too.
 * Changing this changes the format.
 */
import { VarveError } from '../common/errors.ts';
import { pace } from '../common/pace.ts';
import { printCanonical } from '../json/print.ts';
import type { FileId } from '../model/files.ts';
import { decodeText, fromBuffer, type Bytes } from '../store/bytes.ts';
import type { NodeRecords, StoredNode } from '../store/contract/nodes.ts';
import { HASH_DIGITS, hashOf, KIND, type Hash } from '../store/hash.ts';
import { DamagedNodeError } from '../store/node-encoding.ts';
import { cutChunks, type ByteSource } from './file-chunks.ts';
import { loadNode, type NodeLoader } from './node-store.ts';
import { fileIdOf, hashOfFile, POINTER } from './out-of-line.ts';

const FILE_KINDS: readonly string[] = [KIND.file, KIND.chunkList, KIND.chunk];
const MAX_LIST_PARTS = 1024;
/** A list ends with a chunk whose hash starts so, which makes the average 256 chunks. */
const ENDS_LIST = '00';
/** New nodes are stored in transactions of this size. */
const BATCH_BYTES = 1024 * 1024;
const CHUNKS_PER_READ = 8;

export interface FileLabel {
  readonly name: string;
  /** A media type, such as `image/png`. */
  readonly type: string;
}

export interface FileInfo extends FileLabel {
  readonly id: FileId;
  /** In bytes. */
  readonly size: number;
}

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start?: number;
  readonly end?: number;
}

interface Part {
  readonly hash: Hash;
  readonly size: number;
}

type NodeSource = Pick<NodeRecords, 'readNodes'>;

const sizeOf = (parts: readonly Part[]) => parts.reduce((sum, { size }) => sum + size, 0);

const printParts = (parts: readonly Part[]) =>
  parts.map(({ hash, size }) => POINTER + hash + size).join('');

/** The lists of a head, or the chunks of a list. */
const partsOf = (node: Bytes): Part[] =>
  node
    .split(POINTER)
    .slice(1)
    .map((part) => ({
      hash: part.slice(0, HASH_DIGITS) as Hash,
      size: Number(part.slice(HASH_DIGITS)),
    }));

export const sizeOfFile = (head: Bytes): number => sizeOf(partsOf(head));

export const isFileNode = (bytes: Buffer): boolean =>
  FILE_KINDS.includes(bytes.toString('latin1', 0, 1));

export function describeFile(id: FileId, head: Bytes): FileInfo {
  const label = decodeText(head.split(POINTER, 1)[0]!.slice(KIND.file.length));
  const { name, type } = JSON.parse(label) as FileLabel;
  return { id, name, type, size: sizeOfFile(head) };
}

export async function loadFileInfo(nodes: NodeLoader, id: FileId): Promise<FileInfo> {
  return describeFile(id, (await loadNode(nodes, hashOfFile(id))).bytes);
}

/** Hands all nodes of a file to `store`, a batch at a time, and the head last. */
export async function writeFile(
  { name, type }: FileLabel,
  source: ByteSource,
  store: (nodes: readonly StoredNode[]) => Promise<void>,
): Promise<FileInfo> {
  const [lists, chunks] = [[] as Part[], [] as Part[]];
  let [batch, batchBytes] = [[] as StoredNode[], 0];
  function add(kind: string, content: Buffer): Hash {
    const bytes = Buffer.concat([Buffer.from(kind), content]);
    const hash = hashOf(bytes);
    batch.push({ hash, bytes });
    batchBytes += bytes.length;
    return hash;
  }
  function endList(): void {
    const size = sizeOf(chunks);
    lists.push({ hash: add(KIND.chunkList, Buffer.from(printParts(chunks.splice(0)))), size });
  }

  for await (const chunk of cutChunks(source)) {
    const hash = add(KIND.chunk, chunk);
    chunks.push({ hash, size: chunk.length });
    if (hash.startsWith(ENDS_LIST) || chunks.length === MAX_LIST_PARTS) endList();
    if (batchBytes < BATCH_BYTES) continue;
    await store(batch);
    [batch, batchBytes] = [[], 0];
    await pace();
  }
  if (chunks.length > 0) endList();
  const head = add(KIND.file, Buffer.from(printCanonical({ name, type }) + printParts(lists)));
  await store(batch);
  return { id: fileIdOf(head), name, type, size: sizeOf(lists) };
}

/** Reads past the cache of nodes, which one large file would otherwise empty. */
export async function* readFile(
  nodes: NodeSource,
  id: FileId,
  { start = 0, end = Infinity }: ByteRange = {},
): AsyncGenerator<Buffer> {
  async function partsInRange(hash: Hash, offset: number) {
    const [node] = await readChecked(nodes, [hash]);
    return partsOf(fromBuffer(node!))
      .map((part) => ({ ...part, offset: (offset += part.size) - part.size }))
      .filter((part) => part.offset < end && part.offset + part.size > start);
  }

  for (const list of await partsInRange(hashOfFile(id), 0)) {
    const chunks = await partsInRange(list.hash, list.offset);
    while (chunks.length > 0) {
      const wanted = chunks.splice(0, CHUNKS_PER_READ);
      const read = await readChecked(
        nodes,
        wanted.map(({ hash }) => hash),
      );
      for (const [index, { offset }] of wanted.entries()) {
        const content = read[index]!.subarray(KIND.chunk.length);
        yield content.subarray(Math.max(0, start - offset), end - offset);
      }
      await pace();
    }
  }
}

async function readChecked(nodes: NodeSource, hashes: readonly Hash[]): Promise<Buffer[]> {
  const stored = await nodes.readNodes(hashes);
  return hashes.map((hash, index) => {
    const bytes = stored[index];
    if (!bytes) throw new VarveError('STORAGE_FAILURE', `Node ${hash} is missing`);
    if (hashOf(bytes) !== hash) throw new DamagedNodeError(hash, 'it does not match its hash');
    return bytes;
  });
}
