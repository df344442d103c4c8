import { filled, manyKeys, MB, nested, range, repeated } from './bodies.ts';
import { byName, GRAPHQL, post, send, sendBySocket } from './send.ts';

const operation = (query, variables = '{}') =>
  `{"query":${JSON.stringify(query)},"variables":${variables}}`;
const aliases = (count, field) => range(count, (at) => `a${at}: ${field}`).join(' ');

const RUNAWAY = operation(`{ Stop { ${nested('next { ', 'n', ' }', 12)} } }`);
const WIDE = operation(`{ Stop { next { next { next { ${aliases(900, '_id')} } } } } }`);
const LONG = operation(`{ Scroll { ${aliases(900, 'text')} } }`);
const withVariable = (json) => operation('{ __typename }', `{"a":${json}}`);

const withFilter = (filter) =>
  operation(
    'query ($filter: Stop_Filter) { Stop(filter: $filter) { n } }',
    JSON.stringify({ filter }),
  );
const insert = (json) =>
  operation('mutation ($json: JSON!) { _insertDocuments(json: $json) }', JSON.stringify({ json }));

const OPERATIONS = {
  'a body past the limit': () => withVariable(`"${'x'.repeat(33 * MB)}"`),
  'millions of empty objects': () => withVariable(filled('{}', 6 * MB)),
  'millions of exact numbers': () => withVariable(filled('1e999', 6 * MB)),
  'deep variables': () => withVariable(nested('[', '', ']', MB)),
  'a deep query': () => operation(nested('{ a ', '', '}', 50_000)),
  'fragments that double': () =>
    operation(
      `{ ...f0 } ${range(60, (at) => `fragment f${at} on Query { ...f${at + 1} ...f${at + 1} }`).join(' ')}`,
    ),
  'links that multiply': () => RUNAWAY,
  'links and aliases that multiply': () => WIDE,
  'aliases on fewer rows than the limit': () =>
    operation(`{ Stop { next { next { ${aliases(900, '_id')} } } } }`),
  'aliases behind a single link': () =>
    operation(`{ Stop { next { next { first { ${aliases(900, '_id')} } } } } }`),
  'a long text under many aliases': () => LONG,
  'a long alias on many rows': () =>
    operation(
      `{ Stop { next { next { ${range(10, (at) => `${'a'.repeat(19_000)}${at}: n`).join(' ')} } } } }`,
    ),
  'a large regex on a long text': () =>
    operation('{ Scroll(filter: {text: {regex: "(?:[xy]{1,30}x){30}[0-9]"}}) { n } }'),
  'a long text in many arguments': () =>
    operation(
      `query ($id: ID!) { Stop { next { ${aliases(200, 'next(filter: {n: {eq: "x"}}, id: $id) { n }')} } } }`,
      `{"id":"${'x'.repeat(8 * MB)}"}`,
    ),
  'millions of comments': () => operation(`${repeated('#\n', 20)}{ a }`),
  'a text of millions of lines': () => operation(`{ Stop(id: """${repeated('\n', 15)}""") { n } }`),
  'a long name': () => operation(`{ ${repeated('a', 30)} }`),
  'a filter of many conditions': () => withFilter({ _or: range(100_000, () => ({})) }),
  'a filter of more inputs than can be read': () =>
    withFilter({ _or: range(200_000, (n) => ({ n: { eq: n } })) }),
  'a large filter on many rows': () =>
    operation(
      'query ($filter: Stop_Filter) { Stop { next { next(filter: $filter) { n } } } }',
      JSON.stringify({ filter: { _or: range(40_000, (n) => ({ n: { eq: 99 + n } })) } }),
    ),
  'a filter of unknown fields': () => withFilter(manyKeys(500_000, 1)),
  'a filter of many large regexes': () =>
    operation(
      'query ($filter: Scroll_Filter) { Scroll(filter: $filter) { n } }',
      JSON.stringify({
        filter: { _or: range(20_000, (at) => ({ text: { regex: `a{1000}b{1000}${at}` } })) },
      }),
    ),
  'many terms in a long text': () =>
    operation(
      `{ Scroll(filter: {text: {anyOfTerms: [${range(10_000, (at) => `"xy${at}"`)}]}}) { n } }`,
    ),
  'a long term in a long text': () =>
    operation(
      `{ Scroll(filter: {text: {contains: "${'x'.repeat(MB / 2)}y${'x'.repeat(MB / 2)}"}}) { n } }`,
    ),
  'many members for many documents': () =>
    operation(
      'mutation ($ids: [ID!]) { updateManyStop(all: true, add: {next: $ids}) { n } }',
      JSON.stringify({ ids: range(500_000, (at) => `Stop/x${at}`) }),
    ),
  'many removals from many documents': () =>
    operation(
      'mutation ($ids: [ID!]) { updateManyStop(all: true, remove: {next: $ids}) { n } }',
      JSON.stringify({ ids: range(200_000, (at) => `Stop/x${at}`) }),
    ),
  'many conflicts with a long text': () =>
    operation(
      'mutation ($patches: [JSONValue!]!) { _patch(patches: $patches) }',
      JSON.stringify({
        patches: range(10_000, () => ({
          '@id': 'Scroll/0',
          text: { '@op': 'SwapValue', '@before': 'a', '@after': 'b' },
        })),
      }),
    ),
  'long validators': () =>
    operation(
      'mutation ($all: [VarveValidatorInput!]!) { _protectBranch(name: "main", validators: $all) { name } }',
      JSON.stringify({
        all: range(100, (at) => ({
          name: `v${at}`,
          kind: 'QUERY',
          query: `{ Stop(ids: [${'"a" '.repeat(45_000 + at)}]) { n } }`,
        })),
      }),
    ),
  'millions of documents in a text': () => insert(`[${repeated('{},', 20)}{}]`),
  'millions of numbers in a text': () => insert(repeated('1 ', 20)),
  'a long text in many writes': () =>
    operation(
      `mutation ($text: String!) { ${range(900, (at) => `a${at}: createScroll(input: {n: ${at + 1}, text: $text}) { text }`).join(' ')} }`,
      `{"text":"${'x'.repeat(8 * MB)}"}`,
    ),
};

export const GRAPHQL_REQUESTS = {
  ...byName(OPERATIONS, 'POST', (body) => post(GRAPHQL, body)),
  ...byName(OPERATIONS, 'WebSocket', (body) => (url) => sendBySocket(url, body())),
  'GET: a URL past the limit': (url) =>
    send(url, `${GRAPHQL}?query=${'a'.repeat(20_000)}`, '', {}, 'GET'),
  'GET: links that multiply': (url) =>
    send(url, `${GRAPHQL}?query=${encodeURIComponent(JSON.parse(RUNAWAY).query)}`, '', {}, 'GET'),
  'batch: too many operations': post(GRAPHQL, () => filled(operation('{ __typename }'), MB)),
  'batch: links that multiply': post(GRAPHQL, () => `[${range(50, () => WIDE)}]`),
  'batch: long answers': post(GRAPHQL, () => `[${range(50, () => LONG)}]`),
  'events: a long answer': post(GRAPHQL, () => LONG, { Accept: 'text/event-stream' }),
  'events: links that multiply': post(GRAPHQL, () => WIDE, { Accept: 'text/event-stream' }),
};
