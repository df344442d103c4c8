/** Walks the GraphQL schema of every endpoint: what is listed as closed is, and nothing else is. */
import {
  getNamedType,
  getNullableType,
  isEnumType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { kindOf } from './operations.ts';
import { SOMEBODY } from './policies.ts';
import { introspect } from './prove.ts';
import { startStage } from './stage.ts';
import { CLOSED, kindsIn, openEverything } from './walk.ts';
import { DATABASE } from './world.ts';

const CLOSED_ENDPOINTS = [`${DATABASE}/local/_commits`, `${DATABASE}/_meta`];

/** Of `_system`. These tell callers of themselves and their capabilities, and all others are closed. */
const OF_THE_CALLER = ['_me', '_databases'];

let stage;
let full;
let ruled;

beforeAll(async () => {
  stage = await startStage();
  ({ full, ruled } = await openEverything(stage.real));
});

afterAll(() => stage[Symbol.asyncDispose]());

/** A call of a root field that is valid, with the least that its types ask for. */
function callOf(field) {
  const valueOf = (wrapped) => {
    const type = getNullableType(wrapped);
    if (isListType(type)) return `[${valueOf(type.ofType)}]`;
    return isEnumType(type)
      ? type.getValues()[0].name
      : ({ Int: '1', Boolean: 'true' }[type.name] ??
          (field.name.endsWith('Database') ? '"site"' : '"admin"'));
  };
  const args = field.args
    .filter(({ type }) => isNonNullType(type))
    .map(({ name, type }) => `${name}: ${valueOf(type)}`);
  const selection = isLeafType(getNamedType(field.type)) ? '' : '{ __typename }';
  return `${field.name}${args.length > 0 ? `(${args})` : ''} ${selection}`;
}

const rootCallsOf = (schema) =>
  [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()].flatMap((root) =>
    Object.values(root?.getFields() ?? {}).map((field) => ({
      name: field.name,
      kind: kindOf(root.name, field.name),
      query: `${root.name.toLowerCase()} { ${callOf(field)} }`,
    })),
  );

test('each field is listed as closed, or can be opened by a policy', () => {
  expect([...kindsIn(full, CLOSED).difference(kindsIn(ruled))]).toEqual([]);
});

test('what is listed as closed is in the full schema, and no policy opens it', async () => {
  const [all, open] = [kindsIn(full), kindsIn(ruled)];
  expect(CLOSED.filter((kind) => !all.has(kind) || open.has(kind))).toEqual([]);
  for (const { name, kind, query } of rootCallsOf(full[0]).filter(({ kind }) =>
    CLOSED.includes(kind),
  )) {
    const [{ data, errors }] = await stage.real.post(DATABASE, { query }, SOMEBODY);
    expect([data, errors[0].message], kind).toEqual([
      undefined,
      expect.stringContaining(`Cannot query field "${name}"`),
    ]);
  }
});

test('no policy opens a system graph', async () => {
  const opened = [];
  for (const path of [...CLOSED_ENDPOINTS, '_system']) {
    for (const { name, query } of rootCallsOf(await introspect(stage.real, path))) {
      if (path === '_system' && OF_THE_CALLER.includes(name)) continue;
      const [{ data, errors }] = await stage.real.post(path, { query }, SOMEBODY);
      if (errors?.[0].extensions.code !== 'FORBIDDEN')
        opened.push([path, query, JSON.stringify(data ?? errors)].join(' '));
    }
  }
  expect(opened).toEqual([]);
  const query = '{ _me { capability { _id } } _databases { name } }';
  expect(await stage.real.post('_system', { query }, SOMEBODY)).toEqual([
    { data: { _me: { capability: [] }, _databases: [] } },
  ]);
});
