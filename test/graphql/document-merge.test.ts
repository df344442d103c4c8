import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestServer } from '../support/server.ts';
import { keyed, optional } from './fixtures.ts';

let server;
let db;
beforeAll(async () => {
  server = await startTestServer();
  const fields = { name: 'xsd:string', depth: optional('xsd:integer'), feeds: optional('Lake') };
  db = await server.varve.createDatabase('lakes', { classes: [keyed('Lake', fields)] });
});
afterAll(() => server.close());

const MERGE = `query ($base: JSONValue!, $ours: JSONValue!, $theirs: JSONValue!, $resolutions: [VarveResolution!]) {
  _mergeDocument(base: $base, ours: $ours, theirs: $theirs, resolutions: $resolutions) {
    document
    conflicts { path base ours theirs }
  }
}`;
const lake = (fields) => ({ '@type': 'Lake', '@id': 'Lake/Van', name: 'Van', ...fields });
const merge = (ours, resolutions = []) =>
  db.graphql(MERGE, { base: lake({ depth: 1 }), ours, theirs: lake({ depth: 2 }), resolutions });

test('an open conflict gives no document, and a resolution settles it', async () => {
  expect((await merge(lake({ depth: 3 }))).data._mergeDocument).toEqual({
    document: null,
    conflicts: [{ path: ['depth'], base: 1, ours: 3, theirs: 2 }],
  });
  const resolution = { documentId: 'Lake/Van', path: ['depth'], value: 4 };
  expect((await merge(lake({ depth: 3 }), [resolution])).data._mergeDocument).toEqual({
    document: lake({ depth: 4 }),
    conflicts: [],
  });
});

test.for([
  [lake({ depth: 'deep' }), [], /depth/],
  [{ '@type': 'Lake', name: 'Tuz' }, [], /ours is Lake\/Tuz, but base is Lake\/Van/],
  [lake({ feeds: { '@type': 'Lake', name: 'Tuz' } }), [], /ours holds other documents/],
  [lake({ depth: 1 }), [{ documentId: 'Lake/Van', take: 'OURS' }], /matches no conflict/],
])('%j with the resolutions %j is refused', async ([ours, resolutions, message]) => {
  expect((await merge(ours, resolutions)).errors[0].message).toMatch(message);
});
