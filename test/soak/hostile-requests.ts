/** Requests that are too large, too deep or explosive, for each front door, and the data that they use. */
import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { WebSocket } from 'ws';
import { printCanonical } from '../../src/json/print.ts';
import { Database } from '../../src/library/database.ts';
import { JSON_MARK, SCHEMALESS_TYPE } from '../../src/model/document.ts';
import { toBuffer } from '../../src/store/bytes.ts';
import { hashOf } from '../../src/store/hash.ts';
import { writeBlocks } from '../../src/sync/pack/blocks.ts';
import { manifestFrame } from '../../src/sync/pack/manifest.ts';
import { encodeEntries, parentEntry } from '../../src/tree/node.ts';
import { ADMIN } from '../support/server.ts';

const MB = 1024 * 1024;
const range = (length, make = (at) => at) => Array.from({ length }, (_, at) => make(at));
const filled = (item, bytes) => `[${`${item},`.repeat(bytes / (item.length + 1))}${item}]`;
const nested = (open, inner, close, depth) => open.repeat(depth) + inner + close.repeat(depth);
/** Members of a gzip file follow one another, so a bomb costs little to make. */
const bomb = (start, piece, megabytes) =>
  Buffer.concat([
    gzipSync(start),
    ...Array(megabytes).fill(gzipSync(piece.repeat(MB / piece.length))),
  ]);

const keyed = (name, fields) => ({
  ...{ '@type': 'Class', '@id': name, '@key': { '@type': 'Lexical', '@fields': ['n'] } },
  ...{ n: 'xsd:integer', ...fields },
});
const setOf = (name) => ({ '@type': 'Set', '@class': name });

/** Every stop leads to every other, and a shelf holds one long scroll many times. */
export async function createTangle(varve) {
  const [stops, long] = [range(30, (n) => `Stop/${n}`), 'x'.repeat(2 * MB)];
  const database = await varve.createDatabase('tangle', {
    classes: [
      keyed('Stop', { next: setOf('Stop'), first: { '@type': 'Optional', '@class': 'Stop' } }),
      keyed('Scroll', { '@unfoldable': [], text: 'xsd:string' }),
      keyed('Shelf', { scrolls: { '@type': 'List', '@class': 'Scroll' } }),
    ],
    documents: [
      ...range(stops.length, (n) => ({ '@type': 'Stop', n, next: stops, first: stops[0] })),
      { '@type': 'Scroll', n: 0, text: long },
      { '@type': 'Shelf', n: 0, scrolls: range(1000, () => 'Scroll/0') },
    ],
  });
  const { id, schema, instance } = (await Database.stored(database).snapshot('main')).commit;
  return { id, schema, instance };
}

/** Resolves to the status and the body. */
async function send(url, path, body, headers = {}, method = 'POST') {
  const all = { Authorization: ADMIN, 'Content-Type': 'application/json', ...headers };
  const sending = request(`${url}/api/${path}`, { method, headers: all, agent: false });
  sending.setHeader('Connection', 'keep-alive').on('error', () => {});
  const [response] = await once(sending.end(body), 'response');
  return `${response.statusCode} ${await text(response).finally(() => sending.destroy())}`;
}

/** Resolves to the first answer, or to the code that the socket is closed with. */
async function sendBySocket(url, payload) {
  const socket = new WebSocket(
    `${url.replace('http', 'ws')}/api/${GRAPHQL}`,
    'graphql-transport-ws',
    { headers: { Authorization: ADMIN } },
  );
  await once(
    socket.on('error', () => {}),
    'open',
  );
  const closed = new Promise((end) =>
    socket.on('close', (code, why) => end(`closed ${code} ${why}`)),
  );
  const ask = (message) => {
    socket.send(message);
    return Promise.race([closed, new Promise((end) => socket.once('message', end)).then(String)]);
  };
  // On a busy machine the greeting may come too late.
  if ((await ask('{"type":"connection_init"}')).startsWith('closed 4408'))
    return sendBySocket(url, payload);
  return ask(`{"type":"subscribe","id":"1","payload":${payload}}`).finally(() =>
    socket.terminate(),
  );
}

const GRAPHQL = 'graphql/admin/tangle';
const DOCUMENTS = 'document/admin/tangle?author=me&message=Hostile';
const RDF_ROOT = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">';
const GZIP = { 'Content-Encoding': 'gzip' };
const operation = (query, variables = '{}') =>
  `{"query":${JSON.stringify(query)},"variables":${variables}}`;
const aliases = (count, field) => range(count, (at) => `a${at}: ${field}`).join(' ');

const RUNAWAY = operation(`{ Stop { ${nested('next { ', 'n', ' }', 12)} } }`);
const WIDE = operation(`{ Stop { next { next { next { ${aliases(900, '_id')} } } } } }`);
const LONG = operation(`{ Scroll { ${aliases(900, 'text')} } }`);
const withVariable = (json) => operation('{ __typename }', `{"a":${json}}`);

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
    operation(`{ Stop { next { next { ${'a'.repeat(MB)}: n } } } }`),
  'a large regex on a long text': () =>
    operation('{ Scroll(filter: {text: {regex: "(?:[xy]{1,30}x){30}[0-9]"}}) { n } }'),
  'a long text in many arguments': () =>
    operation(
      `query ($id: ID!) { Stop { next { ${aliases(200, 'next(filter: {n: {eq: "x"}}, id: $id) { n }')} } } }`,
      `{"id":"${'x'.repeat(8 * MB)}"}`,
    ),
  'a long text in many writes': () =>
    operation(
      `mutation ($text: String!) { ${range(900, (at) => `a${at}: createScroll(input: {n: ${at + 1}, text: $text}) { text }`).join(' ')} }`,
      `{"text":"${'x'.repeat(8 * MB)}"}`,
    ),
};

const variable = (name) => ({ '@type': 'Value', variable: name });
const data = (value) => ({ '@type': 'Value', data: { '@type': 'xsd:string', '@value': value } });
const and = (...all) => ({ '@type': 'And', and: all });
const anyTriple = (at) => ({
  '@type': 'Triple',
  subject: variable(`s${at}`),
  predicate: variable(`p${at}`),
  object: variable(`o${at}`),
});
const pad = (name, times, string = data('')) => ({
  ...{ '@type': 'Pad', string, char: data('x'), result: variable(name) },
  times: { '@type': 'Value', data: { '@type': 'xsd:integer', '@value': times } },
});
const equals = (left, right) => ({ '@type': 'Equals', left, right });
const woql = (query) => (url) => send(url, 'woql/admin/tangle', JSON.stringify({ query }));

async function packOf(frames, manifest = {}) {
  const about = { label: '', comment: '', branches: [], tags: [], prerequisites: [], commits: 0 };
  const first =
    typeof manifest === 'string' ? Buffer.from(manifest) : manifestFrame({ ...about, ...manifest });
  const blocks = [];
  for await (const block of writeBlocks([[first, ...frames]])) blocks.push(block);
  return Buffer.concat(blocks);
}

/** Schemaless documents that all point to one value, in a commit on top of `head`. Its tree is cut wrongly. */
function packOfCopies(head, count, json) {
  const value = Buffer.from(`V${json}`);
  const pointer = `\0${hashOf(value)}`;
  const leaves = range(count / 40, (leaf) =>
    range(40, (at) => 10_000 + 40 * leaf + at).map((n) => ({
      key: `JSONDocument/${n}`,
      value: `{"${JSON_MARK}":{"n":${n},"shared":${pointer}},"@type":"${SCHEMALESS_TYPE}"}`,
    })),
  );
  const nodes = leaves.map((entries) => toBuffer(encodeEntries(0, entries)));
  const children = leaves.map((entries, at) => parentEntry(hashOf(nodes[at]), 0, entries));
  const root = toBuffer(encodeEntries(1, children));
  return packOfCommit(head, [value, ...nodes, root], { instance: hashOf(root) });
}

/** One document of many distinct lists of empty objects. */
function packOfParts(head, count) {
  const parts = range(count, (at) => Buffer.from(`V[${at},${filled('{}', 1024)}]`));
  const list = Buffer.from(`V[${parts.map((part) => `\0${hashOf(part)}`)}]`);
  const leaf = toBuffer(encodeEntries(0, [{ key: 'JSONDocument/1', value: `\0${hashOf(list)}` }]));
  return packOfCommit(head, [...parts, list, leaf], { instance: hashOf(leaf) });
}

function packOfCommit({ id, schema, instance }, frames, fields, edit = (record) => record) {
  const record = {
    author: 'eve',
    message: '',
    time: 1,
    version: 1,
    mergedFrom: [],
    parents: [id],
    schema,
    instance,
    ...fields,
  };
  const commit = Buffer.from(`C${edit(printCanonical(record))}`);
  const branches = [{ name: 'forged', commit: hashOf(commit) }];
  return packOf([...frames, commit], { branches, commits: 1 });
}

const PACKS = {
  'a manifest of empty objects': () => packOf([], `M${filled('{}', 6 * MB)}`),
  'a deep manifest': () => packOf([], `M${nested('[', '', ']', MB)}`),
  'a commit of empty objects': (head) =>
    packOfCommit(head, [], { metadata: 0 }, (record) =>
      record.replace('"metadata":0', `"metadata":${filled('{}', 6 * MB)}`),
    ),
  'documents that share many objects': (head) => packOfCopies(head, 40, filled('{}', 15 * MB)),
  'documents that share a long text': (head) =>
    packOfCopies(head, 5000, `"${'x'.repeat(15 * MB)}"`),
  'a document of many small parts': (head) => packOfParts(head, 15_000),
};

const upload =
  (body, parameters = '', headers = {}) =>
  (url) =>
    send(url, DOCUMENTS + parameters, body(), headers);
const post =
  (path, body, headers = {}) =>
  (url) =>
    send(url, path, body(), headers);
const byName = (table, prefix, make) =>
  Object.fromEntries(Object.entries(table).map(([name, one]) => [`${prefix}: ${name}`, make(one)]));

export const REFUSAL =
  /LIMIT_EXCEEDED|api:LimitExceeded|^413|too little memory|^431|^closed (1009|4400)|The pack is refused|^400 .*(exists already|expected a @type)/s;

/** Each takes the server's URL and the head of the tangle. */
export const REQUESTS = {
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

  'documents: a text without end': upload(() => bomb('{"a":"', 'x', 100), '&raw_json=true', GZIP),
  'documents: millions of empty objects in one': upload(
    () => `{"a":${filled('{}', 6 * MB)}}`,
    '&raw_json=true',
  ),
  'documents: millions of wrong members': upload(
    () => `{"@type":"Stop","n":99,"next":${filled('1', 6 * MB)}}`,
  ),
  'documents: blanks without end': upload(() => bomb('[', ' ', 5000), '', GZIP),
  'documents: millions of wrong ones': upload(() => bomb('', '{}', 100), '', GZIP),
  'documents: many long ones': upload(
    () =>
      Buffer.concat([
        ...Array(60).fill(
          Buffer.concat([bomb('{"@type":"Scroll","n":1,"text":"', 'x', 10), gzipSync('"}')]),
        ),
      ]),
    '',
    GZIP,
  ),
  'documents: links that unfold': (url) =>
    send(url, 'document/admin/tangle?id=Shelf/0', '', {}, 'GET'),
  'documents: a deep one': upload(() => nested('{"a":', '1', '}', MB), '&raw_json=true'),
  'schema: a gzip bomb': upload(() => bomb('[', ' ', 2000), '&graph_type=schema', GZIP),
  'schema: millions of definitions': upload(() => filled('{}', 6 * MB), '&graph_type=schema'),
  'CSV: a row without end': upload(
    () => bomb('n,text\n', ',', 100),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'CSV: a cell without end': upload(
    () => bomb('n,text\n1,"', 'x', 300),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'CSV: blanks without end': upload(
    () => bomb('n,text\n', ' ', 300),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'CSV: empty rows without end': upload(
    () => bomb('n,text\n', '\n', 5000),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'CSV: quotes without end': upload(
    () => bomb('n,text\n1,"', '""\r\n', 300),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'CSV: a bare cell without end': upload(
    () => bomb('n,text\n1,', 'x', 300),
    '&format=csv&type=Scroll',
    GZIP,
  ),
  'Turtle: millions of triples after a long text': upload(
    () => Buffer.concat([bomb('<a> <b> "', 'x', 17), bomb('", ', '[], ', 100)]),
    '&format=turtle',
    GZIP,
  ),
  'Turtle: a text of millions of lines': upload(
    () => Buffer.concat([bomb('<a> <b> """', '\n', 30), bomb('""", ', '[], ', 100)]),
    '&format=turtle',
    GZIP,
  ),
  'Turtle: a text of millions of escapes': upload(
    () => Buffer.concat([bomb('<a> <b> "', '\\t', 30), bomb('", ', '[], ', 100)]),
    '&format=turtle',
    GZIP,
  ),
  'Turtle: a long base': upload(
    () => `@base <http://a/./${'x'.repeat(MB)}/> . ${'@prefix p: <../b> . '.repeat(5000)}`,
    '&format=turtle',
  ),
  'Turtle: a text without end': upload(() => bomb('<a> <b> """', 'x', 600), '&format=turtle', GZIP),
  'Turtle: millions of triples': upload(
    () => bomb('<a> <b> ', '[], ', 100),
    '&format=turtle',
    GZIP,
  ),
  'Turtle: a list without end': upload(() => bomb('<a> <b> (', '1 ', 100), '&format=turtle', GZIP),
  'Turtle: blanks without end': upload(() => bomb('', '\n', 5000), '&format=turtle', GZIP),
  'Turtle: directives without end': upload(
    () => bomb('', 'PREFIX p: <a:b> ', 5000),
    '&format=turtle',
    GZIP,
  ),
  'Turtle: deep nodes': upload(() => bomb('<a> <b> ', '(', 100), '&format=turtle', GZIP),
  'Turtle: a long prefix': upload(
    () =>
      `@prefix p: <http://a/${'x'.repeat(MB)}> . ${range(5000, (at) => `p:${at} p:b p:c .`).join(' ')}`,
    '&format=turtle',
  ),
  'JSON-LD: millions of nodes': upload(() => `{"a":${filled('{}', 6 * MB)}}`, '&format=jsonld'),
  'JSON-LD: millions of values': upload(() => `{"a":${filled('1', 2 * MB)}}`, '&format=jsonld'),
  'JSON-LD: a long prefix': upload(
    () =>
      JSON.stringify({
        '@context': { p: `http://a/${'x'.repeat(MB)}/` },
        ...Object.fromEntries(range(5000, (at) => [`p:${at}`, 1])),
      }),
    '&format=jsonld',
  ),
  'JSON-LD: deep nodes': upload(() => nested('{"a":', '1', '}', MB), '&format=jsonld'),
  'RDF/XML: entities that multiply': upload(
    () =>
      `<!DOCTYPE r [<!ENTITY e "${'x'.repeat(MB)}">]>${RDF_ROOT}<rdf:Description><rdf:value>${'&e;'.repeat(5000)}</rdf:value></rdf:Description></rdf:RDF>`,
    '&format=rdfxml',
  ),
  'RDF/XML: millions of triples': upload(
    () => bomb(`${RDF_ROOT}<rdf:Description>`, '<rdf:value/>    ', 100),
    '&format=rdfxml',
    GZIP,
  ),
  'RDF/XML: millions of attributes': upload(
    () => `${RDF_ROOT}<rdf:Description ${range(1_000_000, (at) => `rdf:_${at}=""`).join(' ')}/>`,
    '&format=rdfxml',
  ),
  'RDF/XML: nodes that say nothing': upload(
    () => bomb(RDF_ROOT, '<rdf:Description/>'.padEnd(32), 5000),
    '&format=rdfxml',
    GZIP,
  ),
  'RDF/XML: many namespaces around many elements': upload(
    () => {
      const prefixes = range(5000, (at) => `xmlns:p${at}="a:"`).join(' ');
      const around = `<rdf:Description ${prefixes}><rdf:value>`.repeat(20);
      return bomb(RDF_ROOT + around + '<rdf:Description>', '<rdf:value/>    ', 100);
    },
    '&format=rdfxml',
    GZIP,
  ),
  'RDF/XML: a long prefix': upload(
    () =>
      `${RDF_ROOT}<rdf:Description xmlns:p="http://a/${'x'.repeat(MB)}">${'<p:a/>'.repeat(5000)}`,
    '&format=rdfxml',
  ),
  'RDF/XML: a text without end': upload(
    () => bomb(`${RDF_ROOT}<rdf:Description><rdf:value>`, 'x', 700),
    '&format=rdfxml',
    GZIP,
  ),

  'diff: a gzip bomb': post('diff', () => bomb('{"before":"', 'x', 200), GZIP),
  'diff: deep values': post('diff', () => `{"after":1,"before":${nested('[', '', ']', MB)}}`),
  'diff: millions of changes': post(
    'diff',
    () => `{"before":${filled('1', 3 * MB)},"after":${filled('2', 3 * MB)}}`,
  ),
  'patch: millions of empty objects': post(
    'patch',
    () => `{"before":${filled('{}', 3 * MB)},"patch":${filled('{}', 3 * MB)}}`,
  ),
  'patch: millions of conflicts': post(
    'patch',
    () => `{"before":${filled('1', 3 * MB)},"patch":${filled('2', 3 * MB)}}`,
  ),

  'WOQL: a deep query': post(
    'woql/admin/tangle',
    () => `{"query":${nested('{"@type":"Not","query":', '{}', '}', 100_000)}}`,
  ),
  'WOQL: a million goals': post(
    'woql/admin/tangle',
    () => `{"query":{"@type":"And","and":${filled('{"@type":"True"}', 30 * MB)}}}`,
  ),
  'WOQL: a product of all triples': woql(and(...range(6, anyTriple))),
  'WOQL: many long texts': woql(
    and(
      ...range(200, (at) => [
        pad(`a${at}`, 15_000_000),
        { '@type': 'Upper', mixed: variable(`a${at}`), upper: variable(`b${at}`) },
      ]).flat(),
    ),
  ),
  'WOQL: a long text in many rows': woql(and(pad('long', 15_000_000), anyTriple(0))),
  'WOQL: a long text many times in a list': woql(
    and(
      pad('long', 15_000_000),
      equals(variable('list'), { '@type': 'Value', list: range(1000, () => variable('long')) }),
    ),
  ),
  'WOQL: a long text split into letters': woql(
    and(pad('long', 15_000_000), {
      '@type': 'Split',
      string: variable('long'),
      pattern: data(''),
      list: variable('letters'),
    }),
  ),

  ...byName(
    PACKS,
    'push',
    (pack) => async (url, head) => send(url, 'transfer/admin/tangle/receive', await pack(head)),
  ),
  ...byName(
    PACKS,
    'bundle',
    (pack) => async (url, head) => send(url, 'unbundle/admin/tangle', await pack(head)),
  ),
};
