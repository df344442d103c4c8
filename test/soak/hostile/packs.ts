import { printCanonical } from '../../../src/json/print.ts';
import { JSON_MARK, SCHEMALESS_TYPE } from '../../../src/model/document.ts';
import { toBuffer } from '../../../src/store/bytes.ts';
import { hashOf } from '../../../src/store/hash.ts';
import { writeBlocks } from '../../../src/sync/pack/blocks.ts';
import { manifestFrame } from '../../../src/sync/pack/manifest.ts';
import { encodeEntries, parentEntry } from '../../../src/tree/node.ts';
import { unpaddedPackOf } from '../../sync/fixtures.ts';
import { filled, MB, nested, range } from './bodies.ts';
import { byName, send } from './send.ts';

const ABOUT = { label: '', comment: '', branches: [], tags: [], prerequisites: [], commits: 0 };

async function packOf(frames, manifest = {}) {
  const first =
    typeof manifest === 'string' ? Buffer.from(manifest) : manifestFrame({ ...ABOUT, ...manifest });
  const blocks = [];
  for await (const block of writeBlocks([[first, ...frames]])) blocks.push(block);
  return Buffer.concat(blocks);
}

/** Schemaless documents that all point to one value, in a commit on top of `head`. Its tree is cut wrongly. */
function packOfCopies(head, count, json) {
  const value = Buffer.from(`V${json}`);
  const pointer = `\0${hashOf(value)}`;
  const leaves = range(count / 40, (leaf) =>
    range(40, (at) => 10_000 + 40 * leaf + at).map((n) => ({
      key: `JSONDocument/${n}`,
      value: `{"${JSON_MARK}":{"n":${n},"shared":${pointer}},"@type":"${SCHEMALESS_TYPE}"}`,
    })),
  );
  const nodes = leaves.map((entries) => toBuffer(encodeEntries(0, entries)));
  const children = leaves.map((entries, at) => parentEntry(hashOf(nodes[at]), 0, entries));
  const root = toBuffer(encodeEntries(1, children));
  return packOfCommit(head, [value, ...nodes, root], { instance: hashOf(root) });
}

/** One document of many distinct lists of empty objects. */
function packOfParts(head, count) {
  const parts = range(count, (at) => Buffer.from(`V[${at},${filled('{}', 1024)}]`));
  const list = Buffer.from(`V[${parts.map((part) => `\0${hashOf(part)}`)}]`);
  const leaf = toBuffer(encodeEntries(0, [{ key: 'JSONDocument/1', value: `\0${hashOf(list)}` }]));
  return packOfCommit(head, [...parts, list, leaf], { instance: hashOf(leaf) });
}

function packOfCommit({ id, schema, instance }, frames, fields, edit = (record) => record) {
  const record = {
    author: 'eve',
    message: '',
    time: 1,
    version: 1,
    mergedFrom: [],
    parents: [id],
    schema,
    instance,
    ...fields,
  };
  const commit = Buffer.from(`C${edit(printCanonical(record))}`);
  const branches = [{ name: 'forged', commit: hashOf(commit) }];
  return packOf([...frames, commit], { branches, commits: 1 });
}

const packOfRepeats = (frame, count) =>
  unpaddedPackOf([manifestFrame(ABOUT), ...Array(count).fill(Buffer.from(frame))]);

const PACKS = {
  'a million tiny frames': () => packOfRepeats('V1', 1_000_000),
  'long values that compress to nothing': () => packOfRepeats(`V"${'x'.repeat(15 * MB)}"`, 10),
  'a manifest of empty objects': () => packOf([], `M${filled('{}', 6 * MB)}`),
  'a deep manifest': () => packOf([], `M${nested('[', '', ']', MB)}`),
  'a commit of empty objects': (head) =>
    packOfCommit(head, [], { metadata: 0 }, (record) =>
      record.replace('"metadata":0', `"metadata":${filled('{}', 6 * MB)}`),
    ),
  'documents that share many objects': (head) => packOfCopies(head, 40, filled('{}', 15 * MB)),
  'documents that share a long text': (head) =>
    packOfCopies(head, 5000, `"${'x'.repeat(15 * MB)}"`),
  'a document of many small parts': (head) => packOfParts(head, 15_000),
};

export const PACK_REQUESTS = {
  ...byName(
    PACKS,
    'push',
    (pack) => async (url, head) => send(url, 'transfer/admin/tangle/receive', await pack(head)),
  ),
  ...byName(
    PACKS,
    'bundle',
    (pack) => async (url, head) => send(url, 'unbundle/admin/tangle', await pack(head)),
  ),
};
