/**
 * Brings in the files that a foreign commit adds. Each is cut and hashed anew, so an equal id proves
 * that it is whole and canonical.
 */
import { VarveError } from '../../common/errors.ts';
import type { FileId } from '../../model/files.ts';
import { toBuffer } from '../../store/bytes.ts';
import { KIND, type Hash } from '../../store/hash.ts';
import type { DatabaseStore } from '../../store/store.ts';
import { describeFile, readFile, type FileInfo } from '../../tree/file-nodes.ts';
import { hashOfFile } from '../../tree/out-of-line.ts';
import { readFileRecords } from '../../versioning/file-records.ts';
import { readFileLabel } from '../../versioning/file-label.ts';
import type { Staging } from '../../versioning/write/staging.ts';
import { badPack } from '../errors.ts';
import { isHash } from '../listing.ts';
import type { Quarantine } from '../pack/quarantine.ts';
import type { Meter } from '../progress.ts';

export async function admitFiles(
  pack: Quarantine,
  store: DatabaseStore,
  staging: Staging,
  ids: readonly FileId[],
  meter: Meter,
): Promise<void> {
  async function readNode(hash: Hash): Promise<Buffer> {
    meter.report();
    const packed = pack.getObject(hash);
    if (packed !== undefined) return toBuffer(packed);
    const [stored] = isHash(hash) ? await store.readNodes([hash]) : [];
    if (!stored) throw badPack(`node ${hash} is missing`);
    return stored;
  }
  const nodes = { readNodes: (hashes: readonly Hash[]) => Array.fromAsync(hashes, readNode) };

  const gone = await staging.files.keep(ids);
  const records = await readFileRecords(store, ids);
  // An upload that nothing holds yet is its uploader's alone, so a pack must bring that file too.
  for (const id of ids.filter((one, at) => gone.has(one) || !records[at]?.isUsed)) {
    const file = describePacked(pack, id);
    async function* content() {
      let size = 0;
      for await (const bytes of readFile(nodes, id)) {
        if ((size += bytes.length) > file.size) throw notCanonical(id);
        yield bytes;
      }
    }
    const rebuilt = await staging.files.add(readFileLabel(file), content());
    if (rebuilt.id !== id) throw notCanonical(id);
  }
}

function describePacked(pack: Quarantine, id: FileId): FileInfo {
  const head = pack.getObject(hashOfFile(id));
  if (!head?.startsWith(KIND.file)) throw badPack(`the file ${id} is missing`);
  let file: FileInfo;
  try {
    file = describeFile(id, head);
  } catch {
    throw notCanonical(id);
  }
  // Chunks that repeat are sent once, so a small pack can stand for a file of any size.
  if (file.size <= pack.maxBytes) return file;
  throw new VarveError('LIMIT_EXCEEDED', `A file in a pack may have ${pack.maxBytes} bytes`);
}

const notCanonical = (id: FileId) => badPack(`the file ${id} is not in canonical form`);
