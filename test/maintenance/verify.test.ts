import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { verify } from '../../src/maintenance/verify.ts';
import { withStore } from '../../src/service/store-location.ts';
import { toBuffer } from '../../src/store/bytes.ts';
import { hashOf } from '../../src/store/hash.ts';
import { encodeEntries } from '../../src/tree/node.ts';
import { EMPTY_ROOT } from '../../src/tree/tree.ts';
import { ROOT_COMMIT, sealCommit } from '../../src/versioning/commit.ts';
import { keyed, LAKE, lake } from '../versioning/fixtures.ts';
import { change, manyLakes, noise, openSite, query } from './fixtures.ts';

const CLASSES = [LAKE, keyed('River', 'name', { into: 'Lake' })];
const faultsIn = async (data) => (await withStore({ data }, (store) => verify(store, {}))).faults;
const fault = (kind, message) => ({
  database: expect.stringMatching(/^admin\/db/),
  kind,
  message: expect.stringMatching(message),
});

/** Depths 3 to 5 change Lake/L7, and the last of them gives it a large value. */
async function openHistory() {
  const site = await openSite(manyLakes(120), CLASSES);
  for (const depth of [70, 71]) await site.set('main', 'Lake/L7', { depth });
  await site.set('main', 'Lake/L7', { fish: [noise('long', 2000)] });
  await site.database.createTag('v1', 'main~1');
  await site.database.review.submitMerge({
    from: await site.abandon('draft', [lake('new')]),
    target: 'main',
  });
  return site;
}

test('an intact store has no fault, and all of it is counted', async () => {
  const site = await openHistory();
  await site.put('main', ...manyLakes(2500, 'x', 600));
  await site.remove('main', 'Lake/L1');
  const { commits, nodes, ledger } = await site.rows();
  const expected = {
    databases: 2,
    commits,
    nodes,
    ledgerRows: ledger,
    faults: [],
    unlistedFaults: 0,
  };
  expect(await site.service.maintenance.verify({})).toEqual(expected);
  await site.collect();
  expect(await site.service.maintenance.verify({})).toEqual(expected);
});

test.each([
  [
    `DELETE FROM nodes WHERE substr(bytes, 1, 1) = CAST('V' AS BLOB)`,
    'node',
    /Node \w{40} is missing. It is in the instance layer of the ref "branch\/main", at or before "Lake\/L7"/,
  ],
  [
    `UPDATE nodes SET encoding = 9 WHERE hash IN (SELECT instance FROM commits WHERE depth = 6)`,
    'node',
    /is damaged. It is in the instance layer of commit \w{40}, as its root/,
  ],
  [
    `UPDATE commits SET record = replace(record, 'Write', 'Wrote') WHERE depth = 3`,
    'commit',
    /does not match its hash/,
  ],
  [`DELETE FROM commits WHERE depth = 1`, 'commit', /refers to commit \w{40}, which is missing/],
  [`UPDATE commits SET author = 'eve' WHERE depth = 3`, 'commit', /under the wrong author/],
  [
    `UPDATE commits SET rank = 99, origin_depth = 1 WHERE depth = 6`,
    'commit',
    /wrong place: rank, originDepth/,
  ],
  [
    `UPDATE refs SET commit_id = zeroblob(20) WHERE name = 'tag/v1'`,
    'ref',
    /"tag\/v1" points at commit 0{40}/,
  ],
  [`UPDATE refs SET protection = '{' WHERE name = 'tag/v1'`, 'ref', /protection .* cannot be read/],
  [`DELETE FROM refs WHERE name = 'branch/main' AND database = 2`, 'ref', /main is missing/],
  [
    `DELETE FROM ledger WHERE document = 'Lake/new'`,
    'ledger',
    /"Lake\/new" in commit \w{40} is missing/,
  ],
  [
    `UPDATE ledger SET change = 2 WHERE version = 3`,
    'ledger',
    /says version 3, DELETED at depth 4, not version 3, UPDATED/,
  ],
  [
    `INSERT INTO ledger SELECT database, 'Lake/L8', 2, commit_id, depth, 1, 0 FROM ledger WHERE version = 3`,
    'ledger',
    /"Lake\/L8" .* stands for no change/,
  ],
  [`UPDATE proposals SET record = 'oops'`, 'proposal', /cannot be read/],
  [`DELETE FROM commits WHERE depth = 6`, 'proposal', /needs commit \w{40}, which is missing/],
])('%s is named once', async (damage, kind, message) => {
  const site = await openHistory();
  change(site.data, damage);
  // The caches of the open service must not hide it.
  const { faults } = await site.service.maintenance.verify({});
  expect(faults).toEqual([fault(kind, message)]);
});

describe('a commit whose hashes are all right', () => {
  async function forge(site, entries) {
    const bytes = toBuffer(encodeEntries(0, entries));
    const { schema } = await site.database.resolve('main');
    const content = {
      author: 'eve',
      message: '',
      time: 1,
      mergedFrom: [],
      parents: [ROOT_COMMIT.id],
    };
    const place = {
      depth: 1,
      jump: ROOT_COMMIT.id,
      jumpDepth: 0,
      jumpTime: 1,
      rank: 1,
      originDepth: 1,
    };
    const commit = sealCommit({ ...content, schema, instance: hashOf(bytes) }, place);
    const contents = {
      nodes: [{ hash: commit.instance, bytes }],
      commits: [commit],
      ledgerRows: [],
      needs: [],
    };
    await withStore(site, (store) =>
      store.database(site.database.record.id).storeCommits(contents),
    );
    return faultsIn(site.data);
  }
  const entry = (name) => ({ key: `Lake/${name}`, value: `{".name":"${name}","@type":"Lake"}` });
  const river = { key: 'River/r', value: '{".name":"r",">into":"Lake/b","@type":"River"}' };
  const uncut = Array.from({ length: 400 }, (_, index) => entry(String(1000 + index)));

  test.each([
    ['nothing wrong', [entry('b'), river]],
    ['keys out of order', [entry('b'), entry('a')], /out of order/],
    ['a leaf that should have been cut', uncut, /not in canonical form/],
    ['a link to no document', [entry('a'), river], /is not valid: .*Lake\/b/],
  ])('with %s', async (_, entries, message?) => {
    const site = await openSite([], CLASSES);
    expect((await site.database.resolve('main')).instance).toBe(EMPTY_ROOT);
    expect(await forge(site, entries)).toEqual(message ? [fault('state', message)] : []);
  });
});

test('whichever node has a bit flipped, verify names it, and a read is right or fails', async () => {
  const site = await openHistory();
  await site.collect();
  const refs = ['main', 'main~1', 'main~2', 'main~3'];
  const states = await Promise.all(refs.map(site.contents));
  const nodes = query(site.data, 'SELECT lower(hex(hash)) AS hash, encoding, bytes FROM nodes');
  expect(new Set(nodes.map(({ encoding }) => encoding))).toEqual(new Set([0, 1, 2, 3]));
  const put = (hash, bytes) =>
    change(site.data, 'UPDATE nodes SET bytes = ? WHERE hash = unhex(?)', bytes, hash);

  let failures = 0;
  for (const { hash, bytes } of nodes) {
    const flipped = Buffer.from(bytes);
    flipped[bytes.length >> 1] ^= 1;
    put(hash, flipped);
    expect(await faultsIn(site.data)).toContainEqual(fault('node', `Node ${hash} is damaged`));
    const cold = await site.reopen();
    for (const [index, ref] of refs.entries()) {
      const read = await cold.contents(ref).catch((error) => error);
      if (read.code === 'STORAGE_FAILURE') failures++;
      else expect(read).toEqual(states[index]);
    }
    await cold.service.close();
    put(hash, bytes);
  }
  expect(failures).toBeGreaterThan(nodes.length);
});

test('a page of the file that is overwritten is reported, not thrown', async () => {
  const site = await openHistory();
  await site.service.close();
  const [{ pageno }] = query(
    site.data,
    `SELECT pageno FROM dbstat WHERE name = 'nodes' AND pagetype = 'leaf'`,
  );
  const path = join(site.data, 'varve.sqlite');
  writeFileSync(path, readFileSync(path).fill(0xff, (pageno - 1) * 4096, pageno * 4096));
  const faults = await faultsIn(site.data);
  expect(faults[0]).toEqual({ kind: 'store', message: expect.stringContaining(`page ${pageno}`) });
  expect(faults).toContainEqual(fault('store', /The check broke off: .*file is damaged/));
});

test('past 1,000 faults the rest are counted', async () => {
  const site = await openSite([lake('first')]);
  await site.put('main', ...manyLakes(1005));
  change(site.data, 'DELETE FROM ledger');
  const { faults, unlistedFaults } = await site.service.maintenance.verify({});
  expect([faults.length, unlistedFaults]).toEqual([1000, 5]);
});
