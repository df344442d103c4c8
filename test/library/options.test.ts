import { parse } from 'graphql';
import { expect, test } from 'vitest';
import { diff, open, patch } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { lake, openLakes, refusal } from './lakes.ts';

const DRAIN = 'mutation { deleteLake(id: "Lake/Van") }';
const DROP_TAGS = [{ '@type': 'DeleteClassProperty', class: 'Lake', property: 'tags' }];
const inTransaction = (work) => (given) => given.lakes.transaction(work);

test.each([
  ['user', ({ lakes }) => lakes.graphql(DRAIN, {}, { user: 'ann' })],
  ['user', ({ varve }) => varve.graphql('lakes', DRAIN, {}, { user: 'ann' })],
  [
    'user',
    async ({ lakes }) => (await lakes.at('main')).graphql('{ Lake { name } }', {}, { user: 'ann' }),
  ],
  ['user', ({ lakes, id }) => lakes.proposals.approve(id, { user: 'ann' })],
  ['user', ({ lakes, id }) => lakes.proposals.abandon(id, { user: 'ann' })],
  [
    'ifVerison',
    inTransaction((one) => one.update('Lake/Van', { set: { depth: 1 } }, { ifVerison: 9 })),
  ],
  ['ifHead', inTransaction((one) => one.delete('Lake/Van', { ifHead: 'abcd' }))],
  ['dryRun', inTransaction((one) => one.insert(lake('Erie', 64), { dryRun: true }))],
  ['dryRun', inTransaction((one) => one.migrate(DROP_TAGS, { dryRun: true }))],
  ['dryRun', inTransaction((one) => one.patch([], { dryRun: true }))],
  ['dryRun', inTransaction((one) => one.setSchema([], { dryRun: true }))],
  ['dryRun', ({ varve }) => varve.deleteDatabase('lakes', { dryRun: true })],
  ['ifHead', ({ lakes }) => lakes.deleteBranch('survey', { ifHead: 'abcd' })],
  [
    'paht',
    ({ lakes }) =>
      lakes.merge('survey', {
        resolutions: [{ documentId: 'Lake/Van', paht: ['depth'], take: 'OURS' }],
      }),
  ],
  ['version', ({ lakes }) => lakes.get('Lake/Van', { version: 1 })],
  ['audiance', () => open({ data: temporaryFolder(), jwt: { jwks: { keys: [] }, audiance: 'a' } })],
  ['kep', async () => diff({ a: 1 }, { a: 1 }, { kep: { a: true } })],
])('the option %s is refused, and nothing changes (%#)', async (option, call) => {
  const { varve, lakes } = await openLakes();
  await (await lakes.createBranch('survey')).insert(lake('Mead', 162));
  const { id } = await lakes.proposals.proposeMerge('survey');
  const before = await lakes.branches();
  await expect(call({ varve, lakes, id })).rejects.toMatchObject(refusal('BAD_INPUT', option));
  expect(await lakes.branches()).toEqual(before);
});

test('extras that can do no harm still pass', async () => {
  const { lakes } = await openLakes();
  const request = { query: '{ Lake { name } }', variables: {}, extensions: {}, user: undefined };
  expect((await lakes.graphql(request.query, request.variables, request)).errors).toBeUndefined();
  const signed = { message: 'Add Erie', author: 'ida' };
  const { commit } = await lakes.transaction((one) => one.insert(lake('Erie', 64), signed), signed);
  expect(commit).toMatchObject(signed);
  expect(await Promise.all(['Lake/Van'].map(lakes.get.bind(lakes)))).toHaveLength(1);
  const shared = { copyValue: true, matchFinalState: true };
  expect(patch({ a: 1 }, diff({ a: 1 }, { a: 2 }, shared), shared)).toMatchObject({
    value: { a: 2 },
  });
});

test('a query may be parsed already', async () => {
  const { varve, lakes } = await openLakes();
  const query = parse('query ($id: ID!) { Lake_by_id(id: $id) { depth } }');
  const [variables, answer] = [{ id: 'Lake/Van' }, { data: { Lake_by_id: { depth: 451 } } }];
  expect(await lakes.graphql(query, variables)).toEqual(answer);
  expect(await varve.graphql('lakes', query, variables)).toEqual(answer);
  expect(await (await lakes.at('main')).graphql(query, variables)).toEqual(answer);
  // As GraphQL Code Generator makes them with `documentMode: 'string'`.
  expect((await lakes.graphql(new String('{ Lake { name } }'))).errors).toBeUndefined();
  for (const wrong of [
    undefined,
    { query: '{ Lake { name } }' },
    { kind: 'Document', definitions: [{}] },
  ]) {
    expect((await lakes.graphql(wrong)).errors[0].extensions.code).toBe('BAD_INPUT');
  }
});
