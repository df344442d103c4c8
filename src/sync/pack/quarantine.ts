/** A pack that has arrived whole, kept outside the store. Nothing in it has been checked yet. */
import { requireRoom } from '../../common/memory.ts';
import { pace } from '../../common/pace.ts';
import { fromBuffer, type Bytes } from '../../store/bytes.ts';
import { HASH_DIGITS, hashOf, KIND, type Hash } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import { badPack } from '../errors.ts';
import { Meter, type Watch } from '../progress.ts';
import { readBlocks, type Chunks } from './blocks.ts';
import { readManifest, type Manifest } from './manifest.ts';

const SERIAL_DIGITS = 16;
const NODE_KINDS = new Set<unknown>([KIND.node, KIND.value, KIND.file, KIND.chunkList, KIND.chunk]);

export interface PackedCommit {
  readonly id: Hash;
  readonly record: Bytes;
}

export class Quarantine {
  /** The most that it may hold. */
  readonly maxBytes: number;
  /** Objects by a hash that is computed here, so that a pack cannot claim a false one. */
  readonly #objects = new Spool();
  readonly #commits = new Spool();
  readonly #meter: Meter;
  #manifest: Manifest | undefined;

  private constructor(watch: Watch, maxBytes: number) {
    this.maxBytes = maxBytes;
    this.#meter = new Meter('receiving', watch);
  }

  /** Reads a pack, and holds it until `use` has ended. */
  static async hold<T>(
    chunks: Chunks,
    { maxPackBytes, ...watch }: Watch & { readonly maxPackBytes: number },
    use: (pack: Quarantine) => Promise<T>,
  ): Promise<T> {
    const pack = new Quarantine(watch, maxPackBytes);
    try {
      await pack.#read(chunks);
      return await use(pack);
    } finally {
      pack.#objects.clear();
      pack.#commits.clear();
    }
  }

  get manifest(): Manifest {
    return this.#manifest ?? readManifest(undefined);
  }

  get bytes(): number {
    return this.#meter.bytes;
  }

  getObject(hash: Hash): Bytes | undefined {
    return this.#objects.get(hash);
  }

  /** Yields the commits in the order of the pack. */
  async *commits(): AsyncGenerator<PackedCommit[]> {
    for await (const batch of this.#commits.sorted()) {
      yield batch.map(([key, record]) => ({ id: key.slice(-HASH_DIGITS) as Hash, record }));
    }
  }

  async #read(chunks: Chunks): Promise<void> {
    const meter = this.#meter;
    for await (const { frames, bytes } of readBlocks(chunks, this.maxBytes)) {
      for (const frame of frames) {
        requireRoom(frame.length);
        if (this.#manifest) this.#add(frame);
        else meter.totalCommits = (this.#manifest = readManifest(frame)).commits;
      }
      meter.bytes = bytes;
      meter.report();
      await this.#objects.settle();
      await this.#commits.settle();
      await pace();
    }
    if (meter.commits !== this.manifest.commits) {
      throw badPack(`it holds ${meter.commits} commits, but announces ${this.manifest.commits}`);
    }
  }

  #add(frame: Buffer): void {
    const [hash, bytes] = [hashOf(frame), fromBuffer(frame)];
    if (bytes.startsWith(KIND.commit)) {
      const serial = String(this.#meter.commits++).padStart(SERIAL_DIGITS, '0');
      this.#commits.set(serial + hash, bytes.slice(KIND.commit.length));
    } else if (NODE_KINDS.has(bytes[0])) {
      this.#objects.set(hash, bytes);
    } else {
      throw badPack('it holds an object of an unknown kind');
    }
  }
}
