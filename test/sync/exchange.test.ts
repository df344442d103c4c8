import { describe, expect, test } from 'vitest';
import { parseResourcePath } from '../../src/service/resource-path.ts';
import { snapshotOf } from '../support/stored.ts';
import {
  iri,
  keyed,
  lake,
  LAKE,
  labOf,
  openDatabase,
  openService,
  optional,
} from '../versioning/fixtures.ts';
import {
  cloneOf,
  expectSameHistory,
  failure,
  lakes,
  locationOf,
  openPair,
  pull,
  push,
} from './fixtures.ts';

const names = (list) => list.map(({ name }) => name);

describe('clone', () => {
  test('has the branches, tags, history, versions and texts of its source', async () => {
    const service = await openService();
    const description = { organization: 'admin', name: 'lakes', label: 'Lakes', comment: 'Wet' };
    const origin = labOf(
      await service.asAdmin().createDatabase({ ...description, classes: [LAKE] }),
    );
    await origin.put('main', lake('Erie'), lake('Tahoe'));
    await origin.branch('survey');
    await origin.set('survey', 'Lake/Erie', { depth: 64 }, { author: 'ann', metadata: { n: 1 } });
    await origin.remove('main', 'Lake/Tahoe');
    await origin.database.createTag('v1', 'main');
    await origin.merge('survey');
    await origin.put('main', lake('Tahoe', { depth: 501 }));
    await origin.branch('flat');
    await origin.database.squash({ branch: 'flat' });

    const clone = await cloneOf(await openService(), origin.database);

    expect(clone.database.record).toMatchObject({ label: 'Lakes', comment: 'Wet' });
    expect(await clone.database.transfer.list()).toEqual(await origin.database.transfer.list());
    for (const ref of ['main', 'survey', 'flat', 'v1']) await expectSameHistory(origin, clone, ref);
    expect(await clone.version('main', 'Lake/Tahoe')).toBe(3);
    expect((await clone.database.mergeBase('flat', 'main')).id).toBe(await origin.head('main'));
  });

  test('stores a history that is longer than one batch', async () => {
    const { service, origin } = await openPair();
    await Promise.all(
      Array.from({ length: 300 }, (_, depth) => origin.set('main', 'Lake/Erie', { depth })),
    );
    const stages = new Map();
    const onProgress = (progress) => stages.set(progress.stage, progress);
    const clone = await cloneOf(service, locationOf(origin), { onProgress });

    await expectSameHistory(origin, clone);
    expect([...stages.keys()]).toEqual(['receiving', 'checking']);
    expect(stages.get('checking')).toMatchObject({
      commits: 302,
      totalCommits: 302,
      documents: 302,
    });
  });

  test('that is stopped, or fails, leaves nothing', async () => {
    const { service, origin } = await openPair();
    const admin = service.asAdmin();
    const request = { organization: 'admin', name: 'copy', from: locationOf(origin) };
    const controller = new AbortController();
    const onProgress = ({ stage }) => stage === 'checking' && controller.abort(new Error('Enough'));
    await expect(
      admin.clone({ ...request, onProgress, signal: controller.signal }),
    ).rejects.toThrow('Enough');
    await expect(admin.clone({ ...request, from: 'admin/none' })).rejects.toMatchObject({
      code: 'NOT_FOUND',
    });
    await expect(admin.deleteDatabase(request, { force: true })).rejects.toMatchObject({
      code: 'NOT_FOUND',
    });
    await admin.clone(request);
    await expect(admin.clone(request)).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
  });

  test('of an empty database is empty', async () => {
    const service = await openService();
    await service.asAdmin().createDatabase({ organization: 'admin', name: 'empty' });
    const clone = await cloneOf(service, 'admin/empty');
    expect(await clone.messages('main')).toEqual([]);
    expect(await pull(clone)).toMatchObject({ status: 'UP_TO_DATE' });
  });
});

describe('fetch', () => {
  test('moves only tracking branches, follows resets and drops deleted ones', async () => {
    const { origin, clone } = await openPair();
    const start = await origin.head('main');
    await origin.branch('survey');
    const { id } = await origin.set('main', 'Lake/Erie', { depth: 64 });

    expect(await clone.database.sync.fetch()).toMatchObject({
      changed: true,
      commits: 1,
      branches: [
        { name: 'main', before: start, after: id },
        { name: 'survey', before: undefined, after: start },
      ],
    });
    expect([await clone.head('main'), await clone.head('origin/main~1')]).toEqual([start, start]);
    expect(await clone.database.sync.fetch()).toMatchObject({ changed: false, bytes: 0 });

    await origin.database.reset('main', start);
    await origin.database.deleteBranch('survey');
    await clone.database.sync.fetch();
    expect(names(await clone.database.sync.remoteBranches('origin'))).toEqual(['main']);
    expect(names(await clone.database.branches())).toEqual(['main']);
    const actions = (await clone.database.reflog('origin/main')).map(({ action }) => action);
    expect(actions).toEqual(['RESET', 'FAST_FORWARD', 'CREATE']);
  });

  test('a tracking branch reads like any ref, and cannot be written', async () => {
    const { origin, clone } = await openPair();
    await origin.set('main', 'Lake/Erie', { depth: 64 });
    await clone.database.sync.fetch();
    const { branch } = parseResourcePath(['admin', 'db', 'origin']);

    expect(await clone.get(branch, 'Lake/Erie')).toMatchObject({ depth: 64 });
    expect(await clone.database.diff({ from: 'main', to: 'origin/main' })).toHaveLength(1);
    for (const write of [
      () => clone.put(branch, lake('Mead')),
      () => clone.database.reset(branch, 'main'),
      () => clone.database.deleteBranch(branch),
      () => clone.merge('main', branch),
      () => clone.database.squash({ branch }),
      () => pull(clone, { branch }),
    ]) {
      await expect(write()).rejects.toMatchObject({ code: 'READ_ONLY' });
    }
    await expect(clone.branch(branch)).rejects.toMatchObject({ code: 'BAD_INPUT' });
    expect(await clone.merge('origin/main')).toMatchObject({ status: 'MERGED' });
  });

  test('tags travel both ways, and never overwrite a tag or hide behind a branch', async () => {
    const { origin, clone } = await openPair();
    await origin.set('main', 'Lake/Erie', { depth: 64 });
    for (const name of ['clash', 'draft', 'v1']) await origin.database.createTag(name, 'main');
    await clone.database.createTag('clash', 'main');
    await clone.branch('draft');
    const [mine, theirs] = [await clone.head('clash'), await origin.head('clash')];

    expect((await pull(clone)).fetched).toMatchObject({
      tags: ['v1'],
      skippedTags: ['clash', 'draft'],
    });
    await clone.database.createTag('v2', 'main~1');
    await clone.put('draft', lake('Secret'));
    await clone.database.createTag('unpushed', 'draft');

    expect(await push(clone)).toMatchObject({
      changed: false,
      tags: ['v2'],
      skippedTags: ['clash'],
    });
    expect(names(await origin.database.tags())).toEqual(['clash', 'draft', 'v1', 'v2']);
    expect([await clone.head('clash'), await origin.head('clash')]).toEqual([mine, theirs]);
  });

  test('passes on neither tracking branches nor commits that no ref leads to', async () => {
    const { service, origin, clone } = await openPair();
    const hidden = await clone.put('main', lake('Secret'));
    await clone.database.reset('main', 'main~1');
    const fetched = await origin.put('main', lake('Mead'));
    await clone.database.sync.fetch();

    const third = await cloneOf(service, locationOf(clone));
    for (const { id } of [hidden, fetched]) {
      await expect(third.head(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
  });
});

describe('push', () => {
  test('fast-forwards, creates branches, and keeps ids and versions', async () => {
    const { origin, clone } = await openPair();
    await clone.set('main', 'Lake/Erie', { depth: 64 });
    await clone.setSchema('main', [LAKE, keyed('River', 'name')]);

    expect(await push(clone)).toMatchObject({ changed: true, commits: 2 });
    expect(await push(clone)).toMatchObject({ changed: false, bytes: 0 });
    expect(await push(clone, { remoteBranch: 'copy' })).toMatchObject({
      changed: true,
      commits: 0,
    });
    await expectSameHistory(clone, origin);
    expect([await clone.head('origin/copy'), await origin.head('copy')]).toEqual(
      Array(2).fill(await clone.head('main')),
    );
  });

  test('fills an empty database, but not one with a history of its own', async () => {
    const { service, clone } = await openPair();
    const admin = service.asAdmin();
    const empty = labOf(await admin.createDatabase({ organization: 'admin', name: 'empty' }));
    const other = await openDatabase([LAKE], [lake('Mead')], service);
    await clone.database.sync.addRemote('empty', 'admin/empty');
    await clone.database.sync.addRemote('other', locationOf(other));

    await push(clone, { remote: 'empty' });
    await expectSameHistory(clone, empty);
    await expect(push(clone, { remote: 'other' })).rejects.toMatchObject({ code: 'DIVERGED' });
    await expect(pull(clone, { remote: 'other' })).rejects.toMatchObject(
      failure('DIVERGED', /no history in common with other\/main/),
    );
    await pull(clone, { remote: 'other', strategy: 'MERGE' });
    await push(clone, { remote: 'other' });
    expect(Object.keys(await other.contents('main'))).toHaveLength(3);
  });

  test("needs the remote's head among first parents, which a pull then arranges", async () => {
    const { origin, clone } = await openPair();
    await origin.set('main', 'Lake/Erie', { depth: 64 });
    await clone.set('main', 'Lake/Erie', { area: 25 });
    await clone.database.sync.fetch();
    await clone.merge('origin/main');

    await expect(push(clone)).rejects.toMatchObject(failure('DIVERGED', /MERGE or REBASE/));
    expect(await pull(clone)).toMatchObject({ status: 'AHEAD' });
    expect(await pull(clone, { strategy: 'MERGE' })).toMatchObject({ status: 'MERGED' });
    await push(clone);
    expect(await origin.get('main', 'Lake/Erie')).toMatchObject({ depth: 64, area: 25 });
  });

  test('a protected branch refuses pushes and pulls, and stores nothing of them', async () => {
    const { origin, clone } = await openPair();
    const { id } = await clone.put('main', lake('Mead'));
    for (const { database } of [origin, clone]) await database.review.protect('main', []);

    await expect(push(clone)).rejects.toMatchObject({ code: 'BRANCH_PROTECTED' });
    await expect(pull(clone)).rejects.toMatchObject({ code: 'BRANCH_PROTECTED' });
    await expect(origin.head(id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect(await push(clone, { remoteBranch: 'for-review' })).toMatchObject({ changed: true });
  });

  test("cannot take a tag's name for a branch", async () => {
    const { origin, clone } = await openPair();
    await origin.database.createTag('v1', 'main');
    await expect(push(clone, { remoteBranch: 'v1' })).rejects.toMatchObject({
      code: 'ALREADY_EXISTS',
    });
  });
});

describe('a pull of a diverged branch', () => {
  async function diverge() {
    const { origin, clone, service } = await openPair();
    const theirs = await origin.set('main', 'Lake/Erie', { depth: 64 });
    const ours = await clone.set('main', 'Lake/Erie', { area: 25 }, { message: 'Measure' });
    return { origin, clone, service, theirs, ours };
  }

  test('says what to do next', async () => {
    const { clone, ours } = await diverge();
    await expect(pull(clone)).rejects.toMatchObject(
      failure('DIVERGED', `new commits since ${ours.parents[0]}. Pull with the strategy MERGE`),
    );
    expect(await clone.head('main')).toBe(ours.id);
  });

  test("merges with the remote's head first, so that its versions stay", async () => {
    const { origin, clone, theirs, ours } = await diverge();
    const dryRun = await pull(clone, { strategy: 'MERGE', dryRun: true });
    expect(dryRun).toMatchObject({ status: 'MERGED', commit: undefined });
    const result = await pull(clone, { strategy: 'MERGE', ifHead: ours.id });

    expect(result.commit.parents).toEqual([theirs.id, ours.id]);
    expect(await result.changes()).toMatchObject([{ before: { area: 25 }, after: { depth: 64 } }]);
    expect((await clone.database.reflog('main'))[0]).toMatchObject({
      action: 'PULL',
      before: { id: ours.id },
    });
    await push(clone);
    await expectSameHistory(clone, origin);
    const second = await (await snapshotOf(origin.database, 'main')).getVersion('Lake/Erie', 2);
    expect(second.commit.id).toBe(theirs.id);
  });

  test('rebases', async () => {
    const { origin, clone, theirs } = await diverge();
    const { status, commit } = await pull(clone, { strategy: 'REBASE' });
    expect([status, commit.message, commit.parents]).toEqual(['REBASED', 'Measure', [theirs.id]]);
    await push(clone);
    await expectSameHistory(clone, origin);
  });

  test.each(['MERGE', 'REBASE'])('%s takes over a head that has merged ours', async (strategy) => {
    const { origin, clone } = await diverge();
    await push(clone, { remoteBranch: 'survey' });
    const { commit } = await origin.merge('survey');

    await expect(pull(clone)).rejects.toMatchObject(
      failure('DIVERGED', /has taken in its commits/),
    );
    expect((await pull(clone, { strategy })).commit.id).toBe(commit.id);
  });

  test.each(['MERGE', 'REBASE'])('%s calls the local branch OURS', async (strategy) => {
    const { origin, clone } = await openPair();
    await origin.put('main', lake('Erie', { depth: 1, area: 1 }), lake('Tahoe', { depth: 1 }));
    await clone.put('main', lake('Erie', { depth: 2, area: 2 }));
    const head = await clone.remove('main', 'Lake/Tahoe');

    expect(await pull(clone, { strategy })).toMatchObject({
      status: 'CONFLICT',
      conflicts: [
        { documentId: iri('Lake/Erie'), ours: 2, theirs: 1 },
        { documentId: iri('Lake/Erie'), ours: 2, theirs: 1 },
        { documentId: iri('Lake/Tahoe'), kind: 'DELETED_BY_OURS', ours: undefined },
      ],
    });
    expect(await clone.head('main')).toBe(head.id);
    const resolutions = [{ documentId: 'Lake/Erie', path: ['area'], take: 'THEIRS' }];
    await pull(clone, { strategy, resolutions, prefer: 'OURS' });
    expect(await clone.contents('main')).toEqual({
      'Lake/Erie': { name: 'Erie', depth: 2, area: 1 },
    });
  });

  test('is refused if the combined state breaks the schema', async () => {
    const classes = [LAKE, keyed('River', 'name', { into: optional('Lake') })];
    const { origin, clone } = await openPair(classes);
    await origin.remove('main', 'Lake/Erie');
    const head = await clone.put('main', { '@type': 'River', name: 'Huron', into: 'Lake/Erie' });
    expect(await pull(clone, { strategy: 'MERGE' })).toMatchObject({
      status: 'INVALID',
      violations: [{ documentId: iri('River/Huron') }],
    });
    expect(await clone.head('main')).toBe(head.id);
  });
});

describe('what is sent', () => {
  test('a small commit costs its path through the tree, in both directions', async () => {
    const { origin, clone } = await openPair([LAKE], lakes(5000));
    await clone.set('main', 'Lake/L77', { depth: 1 });
    expect((await push(clone)).bytes).toBeLessThan(4000);
    await origin.set('main', 'Lake/L4000', { depth: 1 });
    expect((await pull(clone)).fetched.bytes).toBeLessThan(4000);
  });

  test('shared history is found even where neither side knows a head of the other', async () => {
    const { origin, clone } = await openPair();
    const write = (lab, count, field) =>
      Promise.all(
        Array.from({ length: count }, (_, at) => lab.set('main', 'Lake/Erie', { [field]: at })),
      );
    await clone.database.sync.removeRemote('origin');
    await clone.database.sync.addRemote('again', locationOf(origin));
    await write(origin, 5, 'depth');
    await write(clone, 70, 'area');

    expect(await push(clone, { remote: 'again', remoteBranch: 'x' })).toMatchObject({
      commits: 70,
    });
    await origin.database.deleteBranch('x');
    await write(clone, 40, 'depth');
    let sent;
    const onProgress = ({ totalCommits }) => (sent = totalCommits);
    await clone.database.sync.fetch({ remote: 'again', onProgress });
    expect(sent).toBe(5);
  });
});

describe('remotes', () => {
  test('are added, changed and removed with their tracking branches', async () => {
    const { origin, clone } = await openPair();
    const { sync } = clone.database;
    await sync.addRemote('backup', 'https://db.example.com/varve/admin/lakes');
    await sync.setRemote('backup', 'admin/spare');
    expect(await sync.remotes()).toEqual([
      { name: 'backup', location: 'admin/spare' },
      { name: 'origin', location: locationOf(origin) },
    ]);

    await expect(sync.addRemote('origin', 'a/b')).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
    await sync.removeRemote('origin');
    for (const act of [
      () => clone.head('origin/main'),
      () => sync.fetch(),
      () => sync.setRemote('origin', 'a/b'),
      () => sync.removeRemote('origin'),
      () => clone.database.commitsGraph('origin'),
    ]) {
      await expect(act()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
  });

  test('cannot have a name that means something else', async () => {
    const { sync } = (await openDatabase()).database;
    for (const name of ['local', 'proposal', 'instance', 'schema', '_meta', 'a/b', '']) {
      await expect(sync.addRemote(name, 'a/b')).rejects.toMatchObject({ code: 'BAD_INPUT' });
    }
  });
});

test('a commit is copied into a new branch of another service, with its history', async () => {
  const source = await openDatabase([LAKE], [lake('Erie')]);
  const target = await openDatabase();
  await source.set('main', 'Lake/Erie', { depth: 64 });
  await source.branch('copy');
  const later = await source.put('main', lake('Mead'));
  const copy = () =>
    target.database.sync.copyCommit({
      from: source.database.transfer,
      ref: 'main~1',
      branch: 'copy',
    });

  await copy();
  await expectSameHistory(source, target, 'copy');
  await expect(target.head(later.id)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(copy()).rejects.toMatchObject({ code: 'ALREADY_EXISTS' });
});
