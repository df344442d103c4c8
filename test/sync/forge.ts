/** Makes packs by hand, with right hashes and checks around whatever content a test likes. */
import { printCanonical } from '../../src/json/print.ts';
import { toBuffer } from '../../src/store/bytes.ts';
import { hashOf } from '../../src/store/hash.ts';
import { manifestFrame } from '../../src/sync/pack/manifest.ts';
import { encodeEntries, parentEntry } from '../../src/tree/node.ts';
import { packOf } from './fixtures.ts';

export const lakeEntry = (name, fields = {}) => ({
  key: `Lake/${name}`,
  value: printCanonical({ '.name': name, ...fields, '@type': 'Lake' }),
});

export class Forge {
  frames = [];
  #commits = 0;

  /** Returns its hash. */
  object(bytes) {
    const frame = Buffer.isBuffer(bytes) ? bytes : toBuffer(bytes);
    this.frames.push(frame);
    return hashOf(frame);
  }

  /** Returns the node's hash, with the entry that stands for it in a parent. */
  node(level, entries) {
    const hash = this.object(encodeEntries(level, entries));
    return { hash, entry: parentEntry(hash, level, entries) };
  }

  pointer(text) {
    return `\0${this.object(`V${text}`)}`;
  }

  commit(parent, fields = {}, print = printCanonical) {
    const { schema, instance, id } = parent;
    const content = { author: 'eve', message: 'Forged', time: 1, version: 1, mergedFrom: [] };
    const record = { ...content, parents: [id], schema, instance, ...fields };
    this.#commits++;
    return { ...record, id: this.object(Buffer.from(`C${print(record)}`)) };
  }

  pack(head, manifest = {}) {
    const refs = { branches: [{ name: 'main', commit: head.id }], tags: [] };
    const about = { label: '', comment: '', prerequisites: [], commits: this.#commits };
    return packOf([manifestFrame({ ...refs, ...about, ...manifest }), ...this.frames]);
  }
}
