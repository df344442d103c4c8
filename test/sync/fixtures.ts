/** Databases that exchange commits in process, and ways to take packs apart and forge them. */
import { expect } from 'vitest';
import { readBlocks, writeBlocks } from '../../src/sync/pack/blocks.ts';
import { snapshotOf } from '../support/stored.ts';
import { labOf, lake, LAKE, openDatabase, openService } from '../versioning/fixtures.ts';

export const locationOf = ({ database: { record } }) => `${record.organization}/${record.name}`;

let cloned = 0;

export async function cloneOf(service, from, options = {}) {
  const request = { organization: 'admin', name: `clone${++cloned}`, from, ...options };
  return labOf((await service.asAdmin().clone(request)).database);
}

/** An origin with two lakes, and a clone of it. */
export async function openPair(classes = [LAKE], documents = [lake('Erie'), lake('Tahoe')]) {
  const service = await openService();
  const origin = await openDatabase(classes, documents, service);
  return { service, origin, clone: await cloneOf(service, locationOf(origin)) };
}

export const push = (lab, options = {}) => lab.database.sync.push({ branch: 'main', ...options });
export const pull = (lab, options = {}) => lab.database.sync.pull({ branch: 'main', ...options });

export const lakes = (count, fields = () => ({})) =>
  Array.from({ length: count }, (_, index) => lake(`L${index}`, fields(index)));

export async function collect(chunks) {
  const all = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export const bundleOf = async (lab, request?) =>
  collect(await lab.database.transfer.bundle(request));

export async function framesOf(pack) {
  const all = [];
  for await (const { frames } of readBlocks([pack], Infinity)) all.push(...frames);
  return all;
}

/** With checks that are right, whatever the frames. */
export const packOf = (frames) => collect(writeBlocks([frames]));

/** As a sender would write it that knows no limit on expansion. */
export const unpaddedPackOf = (frames) =>
  collect(writeBlocks([frames], { magic: 'VARVEPACK', version: 1 }));

export const kindOf = (frame) => String.fromCharCode(frame[0]);

/** Every ref of a database, and every commit that it stores. */
export async function stateOf({ database }, remote = 'bundle') {
  const tracked = await database.sync.remoteBranches(remote).catch(() => []);
  const graph = await database.commitsGraph();
  const classes = [...graph.schema.classes.values()].filter(({ name }) => name === 'ValidCommit');
  const commits = await graph.list({ classes });
  const { branches, tags } = await database.transfer.list();
  return { branches, tags, tracked: tracked.map(({ name, head }) => [name, head.id]), commits };
}

/** Commits with their places, documents, and each document's versions. */
async function historyOf(lab, ref, ids) {
  const snapshot = await snapshotOf(lab.database, ref);
  const versions = {};
  for (const id of ids) {
    const entries = await snapshot.historyOf(id);
    versions[id] = entries.map(({ version, change, commit }) => [version, change, commit.id]);
  }
  const log = (await lab.database.log(snapshot.commit)).map((commit) => ({
    ...commit,
    version: undefined,
  }));
  return { log, contents: await lab.contents(ref), versions };
}

export async function expectSameHistory(a, b, ref = 'main', ids?) {
  ids ??= Object.keys(await a.contents(ref));
  expect(await historyOf(b, ref, ids)).toEqual(await historyOf(a, ref, ids));
}

export const failure = (code, message) => ({ code, message: expect.stringMatching(message) });
