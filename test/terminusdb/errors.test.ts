/** The details of errors that TerminusDB's clients read. */
import { beforeAll, expect, test } from 'vitest';
import { DATA, lake, SIGNED, useApi } from '../http/api/fixtures.ts';
import { clientAt, errorOf } from './client.ts';

const api = useApi();
let path, client;
beforeAll(async () => {
  path = await api.database([lake('a')]);
  client = clientAt(api, path);
});

const refusal = async (...request) => (await api.send(...request)).body['api:error'];
const prefixed = (type, fields) => ({
  '@type': `api:${type}`,
  ...Object.fromEntries(Object.entries(fields).map(([name, value]) => [`api:${name}`, value])),
});

test.each([
  ['GET', 'as_list', 'maybe', 'boolean (true, false)'],
  ['GET', 'prefixed', 'maybe', 'boolean (true, false)'],
  ['GET', 'graph_type', 'both', 'graph (schema, instance)'],
  ['GET', 'count', '-1', 'non-negative integer'],
  ['GET', 'start', 'x', 'non-negative integer'],
  ['GET', 'id', '', 'non-empty string'],
  ['DELETE', 'type', '', 'non-empty string'],
  ['DELETE', 'id', '', 'non-empty string'],
  ['POST', 'author', '', 'non-empty string'],
  ['PUT', 'message', '', 'non-empty string'],
])('%s with %s=%s is a BadParameterType', async (method, parameter, value, expected) => {
  const error = prefixed('BadParameterType', { parameter, value, expected_type: expected });
  const line = `${method} document/${path}?${SIGNED}`;
  expect(await refusal(`${line}&${parameter}=${value}`)).toEqual(error);
  if (method === 'GET') expect(await refusal(line, { [parameter]: value })).toEqual(error);
});

test('an empty id or type is no error in a listing, or where it is not used', async () => {
  const route = `document/${await api.database([lake('a')])}?${SIGNED}`;
  expect(await api.call(`GET ${route}&as_list=true&type=`)).toEqual([]);
  expect(await api.call(`GET ${route}&as_list=true&id=`)).toEqual([]);
  expect(await api.call(`GET ${route}&id=Lake/a&type=`)).toMatchObject({ name: 'a' });
  expect(await api.call(`POST ${route}&type=`, lake('b'))).toEqual([`${DATA}Lake/b`]);
  for (const query of ['id=Lake/a&type=', 'nuke=true&id=&type='])
    expect((await api.send(`DELETE ${route}&${query}`)).status).toBe(204);
});

test('another name in the query string beats the body', async () => {
  expect(await api.call(`GET document/${path}?as_list=true&start=1`, { skip: 0 })).toEqual([]);
});

const withKey = (key) => ({ '@type': 'Class', '@id': 'Pond', '@key': key });

test.each([
  [withKey('Lexical'), 'DocumentKeyNotObject', { key_value: 'Lexical' }],
  [withKey({}), 'DocumentKeyTypeMissing', { key: {} }],
  [withKey({ '@type': 'Odd' }), 'DocumentKeyTypeUnknown', { key_type: 'Odd' }],
  [withKey({ '@type': 'Hash' }), 'KeyMissingFields', { key_type: 'Hash' }],
  [withKey({ '@type': 'Hash', '@fields': 'a' }), 'KeyFieldsNotAnArray', { fields: 'a' }],
  [withKey({ '@type': 'Hash', '@fields': [] }), 'KeyFieldsIsEmpty', {}],
  [{ '@type': 'Class', '@id': 'Pond', '@subdocument': [] }, 'SubdocumentKeyMissing', {}],
  [{ '@type': 'Class', '@id': 7 }, 'BadFieldValue', { field: '@id', value: 7 }],
  [{ '@type': 'Class' }, 'MissingField', { field: '@id' }],
  [
    { '@type': 'Class', '@id': 'sys:JSONDocument' },
    'DocumentInsertionReservedName',
    { id: 'sys:JSONDocument' },
  ],
])('the error about the definition %j repeats it', async (document, type, fields) => {
  expect(await errorOf(client.addDocument(document, { graph_type: 'schema' }))).toMatchObject(
    prefixed(type, { ...fields, document }),
  );
});

test.each([
  ['addDocument', lake('a'), 'DocumentIdAlreadyExists', { document_id: `${DATA}Lake/a` }],
  ['updateDocument', lake('b'), 'DocumentNotFound', { document_id: 'Lake/b' }],
  ['addDocument', lake('b', 1, { '@id': false }), 'BadFieldValue', { field: '@id', value: false }],
  [
    'addDocument',
    lake('b', 1, { '@id': 'Lake/c' }),
    'SubmittedIdDoesNotMatchGeneratedId',
    { submitted_id: `${DATA}Lake/c`, generated_id: `${DATA}Lake/b` },
  ],
  ['addDocument', { '@type': 'Lake', depth: 1 }, 'RequiredKeyFieldMissing', { field: 'name' }],
  [
    'addDocument',
    lake('b', true),
    'UnexpectedBooleanValue',
    { value: true, expected_type: 'http://www.w3.org/2001/XMLSchema#decimal' },
  ],
  [
    'updateDocument',
    { '@type': 'sys:JSONDocument', '@id': 'Lake/a' },
    'StoredDocumentNotAJSON',
    { id: `${DATA}Lake/a` },
  ],
])('the error of %s about %j repeats it', async (method, document, type, fields) => {
  expect(await errorOf(client[method](document))).toMatchObject(
    prefixed(type, { ...fields, document }),
  );
});

test('an error has the trace id of the request, if that has one', async () => {
  const trace = '4bf92f3577b34da6a3ce929d0e0e4736';
  const traceparent = `00-${trace}-00f067aa0ba902b7-01`;
  for (const line of [`GET document/${path}?id=Lake/z`, 'GET nowhere', 'GET db/%ff']) {
    const traceOf = async (headers) =>
      (await api.send(line, undefined, headers)).body['api:trace_id'];
    expect(await traceOf({ traceparent }), line).toBe(trace);
    expect(await traceOf({ traceparent: 'nonsense' }), line).toBeUndefined();
  }
});

test('a path that is no origin, and one that is no commit', async () => {
  expect(await refusal(`POST branch/${path}/local/branch/b`, { origin: 'a/b/c/d' })).toMatchObject(
    prefixed('BadOriginAbsoluteDescriptor', { absolute_descriptor: 'a/b/c/d' }),
  );
  expect(await refusal(`POST reset/${path}`, { commit_descriptor: `${path}/_meta` })).toEqual(
    prefixed('NotACommitDescriptorError', { absolute_descriptor: `${path}/_meta` }),
  );
});

test('a migration that fails on a document, and one that does not exist', async () => {
  const migrate = (operation) =>
    refusal(`POST migration/${path}?${SIGNED}`, { operations: [operation] });
  const cast = { '@type': 'CastClassProperty', class: 'Lake', property: 'depth' };
  const operation = { ...cast, type: 'xsd:boolean', default: { '@type': 'Error' } };
  expect(await migrate(operation)).toMatchObject(
    prefixed('InstanceOperationFailure', { operation, witnesses: [{ subject: `${DATA}Lake/a` }] }),
  );
  expect(await migrate({ '@type': 'ChangeCollection' })).toEqual(
    prefixed('OperationNotImplemented', { operation: { '@type': 'ChangeCollection' } }),
  );
});

test('a rebase that breaks the schema names the commit', async () => {
  const main = await api.database([{ '@type': 'Region', name: 'north' }]);
  const side = await api.branch(main, 'side');
  await api.put(side, lake('a', 1, { region: 'Region/north' }));
  const breaking = await api.head(side);
  await api.put(side, lake('b'));
  await api.call(`DELETE document/${main}?${SIGNED}&id=Region/north`);
  expect(await refusal(`POST rebase/${main}`, { rebase_from: side })).toMatchObject(
    prefixed('RebaseSchemaValidationError', { their_commit: breaking }),
  );
});
