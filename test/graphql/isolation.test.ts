import { expect, onTestFinished, test, vi } from 'vitest';
import { Database } from '../../src/service/database.ts';
import { startTestServer } from '../support/server.ts';
import { keyed, optional } from '../versioning/fixtures.ts';

const EVERYTHING = `query ($node: ID!, $woql: JSONValue!) {
  Lake(filter: { depth: { gt: 0 } }, orderBy: { depth: ASC }) {
    depth _version _json
    feeds { depth }
    _feeds_of_Lake { depth }
    _path_to_Lake(path: "feeds") { depth }
    _history { version }
    _blame { commit { identifier } }
  }
  Lake_by_id(id: "Lake/Van") { depth }
  Lake_connection { totalCount nodes { depth } }
  Lake_aggregate { sum { depth } }
  node(id: $node) { ... on Lake { depth } }
  _count(Lake: {})
  _documents
  _history(id: "Lake/Van") { version }
  _head { identifier }
  _log { identifier }
  named: _log(ref: "main") { identifier }
  _at(ref: "main") { Lake { depth } }
  before: _at(ref: "main~1") { Lake { depth } }
  latest: _at(time: "9999-01-01T00:00:00Z") { Lake { depth } }
  _diff(from: "main~1", to: "main") { after }
  _mergeBase(a: "main", b: "main") { identifier }
  _branches { head { identifier } aheadBehind(of: "main") { ahead behind } }
  _ChangeSet { Lake_added { depth } }
  _woql(query: $woql) { bindings }
}`;

const lake = (name, depth, feeds?) => ({ '@type': 'Lake', name, depth, feeds });

test('a request reads one commit, although a write lands as soon as it has begun', async () => {
  await using server = await startTestServer();
  const classes = [keyed('Lake', 'name', { depth: 'xsd:int', feeds: optional('Lake') })];
  const lakes = await server.createDatabase('lakes', classes);
  await lakes.insert([lake('Van', 1), lake('Tana', 2, 'Lake/Van')]);
  const { data } = await lakes.graphql('{ Lake_by_id(id: "Lake/Van") { id } }');
  const [subject, object] = [{ variable: 'Lake' }, { variable: 'Depth' }];
  const woql = { '@type': 'Triple', subject, predicate: { node: 'depth' }, object };
  const ask = () => server.graphql('admin/lakes', EVERYTHING, { node: data.Lake_by_id.id, woql });
  const undisturbed = await ask();
  expect(undisturbed.errors).toBeUndefined();

  const { branchView } = Database.prototype;
  onTestFinished(() => vi.restoreAllMocks());
  vi.spyOn(Database.prototype, 'branchView').mockImplementationOnce(async function (name) {
    const snapshot = await branchView.call(this, name);
    await lakes.upsert([lake('Van', 10), lake('Tana', 20), lake('Como', 30, 'Lake/Van')]);
    return snapshot;
  });
  expect(await ask()).toEqual(undisturbed);
  expect((await ask()).data._count).toBe(3);
});

test("a branch whose name starts with the endpoint's and a tilde is another branch", async () => {
  await using server = await startTestServer();
  const lakes = await server.createDatabase('lakes', [keyed('Lake', 'name', { depth: 'xsd:int' })]);
  await (await lakes.createBranch('main~draft')).insert(lake('Van', 1));

  const { data } = await server.graphql(
    'admin/lakes',
    '{ _at(ref: "main~draft") { _count(Lake: {}) } }',
  );
  expect(data).toEqual({ _at: { _count: 1 } });
});
