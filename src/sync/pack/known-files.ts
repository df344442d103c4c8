/**
 * Finds the files that a pack's receiver has in other documents than the one being sent, so that a
 * copy or a variant of a large file costs only what differs.
 *
 * That takes a scan of the receiver's documents. It goes only as far as the bytes that it may save.
 */
import type { Hash } from '../../store/hash.ts';
import type { NodeReader } from '../../tree/node-store.ts';
import { filePointersIn } from '../../tree/out-of-line.ts';
import { Tree } from '../../tree/tree.ts';

export class KnownFiles {
  readonly #scan: AsyncGenerator<number>;
  #credit = 0;

  /** `layers` are the receiver's. `onFiles` returns how many bytes it has read. */
  constructor(
    nodes: NodeReader,
    layers: readonly Hash[],
    onFiles: (pointers: Hash[]) => Promise<number>,
  ) {
    this.#scan = (async function* () {
      for (const layer of layers) {
        for await (const entries of new Tree(nodes, layer).scan()) {
          for (const { key, value } of entries) {
            const pointers = filePointersIn(value);
            yield key.length + value.length + (pointers.length > 0 ? await onFiles(pointers) : 0);
          }
        }
      }
    })();
  }

  /** Call before a file of this size is sent. */
  async search(bytes: number): Promise<void> {
    for (this.#credit += bytes; this.#credit > 0;) {
      const step = await this.#scan.next();
      if (step.done) return;
      this.#credit -= step.value;
    }
  }
}
