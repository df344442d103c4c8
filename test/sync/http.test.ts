import TerminusClient from 'terminusdb';
import { describe, expect, test } from 'vitest';
import { PACK_TYPE } from '../../src/sync/http-peer.ts';
import { lake, ok, refusalOf, SIGNED } from '../http/api/fixtures.ts';
import { basic } from '../support/server.ts';
import { AS_ADMIN_THERE, MAIN, useTwoServers } from './two-servers.ts';

const { here, there, urlOf, cloned } = useTwoServers();

const transfer = (line, body?) => here.call(line, body, AS_ADMIN_THERE);
const attempt = (line, body?) => here.send(line, body, AS_ADMIN_THERE);
const LAYER = expect.stringMatching(/^[0-9a-f]{40}$/);
const AS_PACK = { 'Content-Type': PACK_TYPE };

async function expectSameOnBoth(path) {
  for (const line of [`GET log/${path}`, `GET history/${path}?id=Lake/Van&diff=true`]) {
    expect(await here.call(line)).toEqual(await there.call(line));
  }
  expect(await here.list(path)).toEqual(await there.list(path));
}

describe('by plain requests', () => {
  test('remotes are added, listed, shown, changed and deleted', async () => {
    await here.call('POST db/admin/remotes', { label: 'Remotes' });
    const route = 'remote/admin/remotes';
    const origin = (remote_location) => ({ remote_name: 'origin', remote_location });

    expect(await here.call(`POST ${route}`, origin(urlOf('admin/a')))).toEqual(
      ok('RemoteResponse'),
    );
    expect(await here.call(`GET ${route}`)).toEqual(
      ok('RemoteResponse', { 'api:remote_names': ['origin'] }),
    );
    expect(await here.call(`PUT ${route}`, origin(urlOf('admin/b')))).toEqual(ok('RemoteResponse'));
    expect(await here.call(`GET ${route}?remote_name=origin`)).toEqual(
      ok('RemoteResponse', { 'api:remote_name': 'origin', 'api:remote_url': urlOf('admin/b') }),
    );
    expect(await here.refusal(`POST ${route}`, origin('a/b'))).toBe(
      '400 RemoteErrorResponse RemoteExists',
    );
    expect(await here.refusal(`POST ${route}`, { ...origin('a/b'), remote_name: 'schema' })).toBe(
      '400 RemoteErrorResponse RemoteNameInvalid',
    );
    expect(await here.call(`DELETE ${route}?remote_name=origin`)).toEqual(ok('RemoteResponse'));

    expect([
      await here.refusal(`GET ${route}?remote_name=origin`),
      await here.refusal('POST fetch/admin/remotes/origin/_commits'),
      await here.refusal('POST pull/admin/remotes', MAIN),
      await here.refusal('POST push/admin/remotes', MAIN),
      await here.refusal('POST fetch/admin/remotes'),
      await here.refusal('POST push/admin/remotes/local/branch/none', MAIN),
    ]).toEqual([
      '404 RemoteErrorResponse RemoteDoesNotExist',
      '400 FetchErrorResponse RemoteHasNoURL',
      '400 PullErrorResponse RemoteHasNoURL',
      '400 PushErrorResponse UnknownRemoteRepository',
      '400 FetchErrorResponse BadDescriptorPath',
      '400 PushErrorResponse UnresolvableAbsoluteDescriptor',
    ]);
  });

  test('clone, edit, push', async () => {
    const path = await there.database([lake('Van')]);
    await there.put(await there.branch(path, 'survey'), lake('Tana'));
    const request = { comment: 'To work on', label: 'Mine', remote_url: urlOf(path) };
    expect(await transfer(`POST clone/${path}`, request)).toEqual(ok('CloneResponse'));
    expect(await here.call(`GET db/${path}?branches=true&verbose=true`)).toMatchObject({
      label: 'Mine',
      branches: ['main', 'survey'],
    });

    await here.put(path, lake('Van', 451));
    const pushed = await transfer(`POST push/${path}`, { ...MAIN, push_prefixes: true });
    expect(pushed).toMatchObject(
      ok('PushResponse', { 'api:repo_head_updated': true, 'api:repo_head': LAYER }),
    );
    expect(await transfer(`POST push/${path}`, MAIN)).toMatchObject({
      'api:repo_head_updated': false,
      'api:repo_head': pushed['api:repo_head'],
    });
    await expectSameOnBoth(path);
    expect(refusalOf(await attempt(`POST clone/${path}`, request))).toBe(
      '400 CloneErrorResponse DatabaseAlreadyExists',
    );
  });

  test('fetch, look at what came, pull', async () => {
    const path = await cloned();
    await there.put(path, lake('Tana'));
    const fetched = await transfer(`POST fetch/${path}/origin/_commits`);
    expect(fetched).toMatchObject(
      ok('FetchRequest', { 'api:head_has_changed': true, 'api:head': LAYER }),
    );
    expect(await transfer(`POST fetch/${path}/local/branch/main/origin/_commits`)).toMatchObject({
      'api:head_has_changed': false,
    });

    const head = await there.head(path);
    expect(await here.ids(path)).toEqual(['Lake/Van']);
    expect(await here.ids(`${path}/origin/branch/main`)).toEqual(['Lake/Tana', 'Lake/Van']);
    expect(await here.list(`${path}/origin/_commits`, 'type=Branch')).toMatchObject([
      { name: 'main', head: `ValidCommit/${head}` },
    ]);
    expect(await here.list(`${path}/_meta`, 'type=Remote')).toMatchObject([
      { remote_url: urlOf(path), head: `layer_data:Layer_${fetched['api:head']}` },
    ]);
    const write = await here.send(`POST document/${path}/origin?${SIGNED}`, lake('Como'));
    expect([write.status, write.body['api:message']]).toEqual([
      400,
      expect.stringMatching(/read-only/),
    ]);

    expect(await transfer(`POST pull/${path}`, MAIN)).toEqual(
      ok('PullResponse', {
        'api:head_has_changed': true,
        'api:head': head,
        'api:fetch_status': false,
        'api:pull_status': 'api:pull_fast_forwarded',
      }),
    );
    expect(await transfer(`POST pull/${path}`, MAIN)).toMatchObject({
      'api:head_has_changed': false,
      'api:pull_status': 'api:pull_unchanged',
    });
    await expectSameOnBoth(path);
  });

  test('diverge, rebase, push', async () => {
    const path = await cloned();
    const common = await here.head(path);
    await there.put(path, lake('Tana'));
    await here.put(path, lake('Van', 451));

    expect(refusalOf(await attempt(`POST push/${path}`, MAIN))).toBe(
      '400 PushErrorResponse RemoteDiverged',
    );
    expect((await attempt(`POST pull/${path}`, MAIN)).body).toMatchObject({
      'api:error': { '@type': 'api:HistoryDivergedError', 'api:common_commit': common },
      'api:fetch_status': true,
    });
    const rebase = { author: 'ines', rebase_from: `${path}/origin/branch/main` };
    expect(await here.call(`POST rebase/${path}`, rebase)).toMatchObject({
      'api:common_commit_id': common,
      'api:forwarded_commits': [await there.head(path)],
    });
    expect(await transfer(`POST pull/${path}`, MAIN)).toMatchObject({
      'api:pull_status': 'api:pull_ahead',
    });
    await transfer(`POST push/${path}`, MAIN);
    await expectSameOnBoth(path);
  });

  test('a pull merges on request, and tells of conflicts', async () => {
    const path = await cloned();
    await there.put(path, lake('Van', 1));
    await here.put(path, lake('Van', 2));
    const merge = { ...MAIN, strategy: 'MERGE' };

    const { status, body } = await attempt(`POST pull/${path}`, merge);
    expect([status, body['api:witnesses'][0].depth]).toMatchObject([
      409,
      { '@after_left': 2, '@after_right': 1 },
    ]);
    expect(await transfer(`POST pull/${path}`, { ...merge, prefer: 'OURS' })).toMatchObject({
      'api:pull_status': 'api:pull_merged',
    });
    await transfer(`POST push/${path}`, MAIN);
    expect(await there.list(path)).toMatchObject([{ depth: 2 }]);
  });

  test('a push fills an empty database, also with the credentials as Python spells them', async () => {
    const path = await cloned();
    await there.call('POST db/admin/l%C3%A4ke%20s', { label: 'Empty' });
    const location = urlOf('admin/läke s');
    await here.call(`POST remote/${path}`, { remote_name: 'cloud', remote_location: location });
    const python = { 'Authorization-Remote': basic('admin', 'root').replace(/ (.*)/, " b'$1'") };
    await here.call(`POST push/${path}`, { ...MAIN, remote: 'cloud' }, python);
    expect(await there.log('admin/l%C3%A4ke%20s')).toEqual(await here.log(path));
  });

  test("the remote's refusals are passed on, with their cause", async () => {
    const path = await cloned();
    await here.put(path, lake('Tana'));
    await (await there.server.varve.database(path)).protect([]);
    const refused = async (authorization) => {
      const headers = { 'Authorization-Remote': authorization };
      const { status, body } = await here.send(`POST push/${path}`, MAIN, headers);
      expect([status, body['api:error']['@type']]).toEqual([400, 'api:RemoteConnectionFailure']);
      return body['api:error']['api:code'];
    };
    expect(await refused(undefined)).toBe('FORBIDDEN');
    expect(await refused(basic('admin', 'wrong'))).toBe('REMOTE_FAILURE');
    expect(await refused(basic('admin', 'root'))).toBe('BRANCH_PROTECTED');

    const failed = await attempt('POST clone/admin/none', { remote_url: urlOf('admin/none') });
    expect(failed.body['api:error']).toMatchObject({ 'api:status': 404 });
    expect((await here.send('GET db/admin/none')).status).toBe(404);
  });

  test('a cut or altered pack moves no ref, and the whole one then does', async () => {
    const path = await cloned();
    const before = await there.call(`GET transfer/${path}/refs`);
    await here.put(path, lake('Tana'));
    const { bytes } = await here.send(`POST bundle/${path}`, { since: ['origin/main'] });

    for (const route of [`transfer/${path}/receive`, `unbundle/${path}`]) {
      for (const damaged of [bytes.subarray(0, -20), Buffer.from(bytes).fill(7, 99, 103)]) {
        const { status, body } = await there.send(`POST ${route}`, damaged, AS_PACK);
        expect([status, body['api:message']]).toEqual([
          400,
          expect.stringMatching(/pack is refused/),
        ]);
      }
    }
    expect(await there.call(`GET transfer/${path}/refs`)).toEqual(before);
    await there.call(`POST unbundle/${path}?remote=plant`, bytes, AS_PACK);
    await there.call(`POST pull/${path}`, { remote: 'plant', fetch: false });
    await expectSameOnBoth(path);
  });

  test('of racing pushes one wins, and the others are told why', async () => {
    const path = await there.database([lake('Van')]);
    const racers = ['a', 'b', 'c'].map((name) => `admin/racer-${name}`);
    for (const racer of racers) {
      await transfer(`POST clone/${racer}`, { remote_url: urlOf(path) });
      await here.put(racer, lake(racer.at(-1)));
    }
    const answers = await Promise.all(racers.map((racer) => attempt(`POST push/${racer}`, MAIN)));

    expect(answers.map(({ status }) => status).sort()).toEqual([200, 400, 400]);
    const winner = await here.head(racers[answers.findIndex(({ status }) => status === 200)]);
    expect(await there.head(path)).toBe(winner);
    for (const { body } of answers.filter(({ status }) => status === 400)) {
      expect(body['api:message']).toMatch(new RegExp(`${winner}, which is not in the log.*Pull`));
    }
  });
});

test("TerminusDB's client clones, pushes, fetches, pulls and rebases", async () => {
  const path = await there.database([lake('Van')]);
  const credentials = { user: 'admin', key: 'root' };
  const client = new TerminusClient.WOQLClient(here.server.url, {
    ...credentials,
    organization: 'admin',
  });
  client.remoteAuth({ type: 'basic', ...credentials });
  const name = path.split('/')[1];
  await client.clonedb(
    { remote_url: urlOf(path), label: 'Mine', comment: 'A copy' },
    name,
    'admin',
  );
  client.db(name);

  await client.addDocument(lake('Tana'));
  expect(await client.push({ ...MAIN })).toMatchObject({ 'api:repo_head_updated': true });
  await there.put(path, lake('Como'));
  expect(await client.fetch('origin')).toMatchObject({ 'api:head_has_changed': true });
  expect(await client.pull({ ...MAIN })).toMatchObject({ 'api:head_has_changed': true });

  await there.put(path, lake('Van', 451));
  await client.addDocument(lake('Erie'));
  await expect(client.push({ ...MAIN })).rejects.toMatchObject({ status: 400 });
  await client.fetch('origin');
  await client.rebase({ rebase_from: `${path}/origin/branch/main`, author: 'ines' });
  await client.push({ ...MAIN });
  await expectSameOnBoth(path);

  await client.createRemote('spare', urlOf('admin/a'));
  await client.updateRemote('spare', urlOf('admin/b'));
  expect(await client.getRemote('spare')).toMatchObject({ 'api:remote_url': urlOf('admin/b') });
  await client.deleteRemote('spare');
  await expect(client.getRemote('spare')).rejects.toMatchObject({ status: 404 });
});
