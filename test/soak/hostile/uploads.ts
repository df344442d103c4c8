import { constants, gzipSync } from 'node:zlib';
import { bomb, filled, manyKeys, MB, nested, range, repeated } from './bodies.ts';
import { GZIP, post, send } from './send.ts';

const DOCUMENTS = 'document/admin/tangle?author=me&message=Hostile';
const AS_CSV = '&format=csv&type=Scroll';
const RDF_ROOT = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">';

const upload = (body, parameters = '', headers = {}) => post(DOCUMENTS + parameters, body, headers);
const packed = (parameters, start, piece, megabytes) =>
  upload(() => bomb(start, piece, megabytes), parameters, GZIP);
const define = (definitions) => upload(() => JSON.stringify(definitions()), '&graph_type=schema');
const query = (template) =>
  post('document/admin/tangle', () => JSON.stringify({ query: template() }), {
    'X-HTTP-Method-Override': 'GET',
  });
const klass = (name, fields = {}) => ({ '@type': 'Class', '@id': name, ...fields });

export const UPLOADS = {
  'documents: a text without end': packed('&raw_json=true', '{"a":"', 'x', 100),
  'documents: millions of empty objects in one': upload(
    () => `{"a":${filled('{}', 6 * MB)}}`,
    '&raw_json=true',
  ),
  'documents: millions of wrong members': upload(
    () => `{"@type":"Stop","n":99,"next":${filled('1', 6 * MB)}}`,
  ),
  'documents: a million links that lead nowhere': upload(() =>
    JSON.stringify({ '@type': 'Stop', n: 99, next: range(1_000_000, (at) => `S/${at}`) }),
  ),
  'documents: blanks without end': packed('', '[', ' ', 500),
  'documents: byte order marks without end': packed('', '', '\ufeff', 500),
  'documents: millions of wrong ones': packed('', '', '{}', 100),
  'documents: a gzip bomb': upload(
    () => bomb('', '{}', 4000, constants.Z_DEFAULT_STRATEGY),
    '&raw_json=true',
    GZIP,
  ),
  'documents: millions in a few kilobytes': packed('&raw_json=true', '', '{}', 10),
  'documents: more than the heap has room for': upload(() => repeated('{}', 30), '&raw_json=true'),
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
  'documents: a template of many conditions': query(() => ({
    '@type': 'Stop',
    '@one-of': range(500_000, (n) => ({ n })),
  })),
  'documents: a template of many large regexes': query(() => ({
    '@type': 'Scroll',
    text: { '@one-of': range(20_000, (at) => ({ '@regex': `a{1000}b{1000}${at}` })) },
  })),
  'documents: a deep one': upload(() => nested('{"a":', '1', '}', MB), '&raw_json=true'),
  'schema: a gzip bomb': packed('&graph_type=schema', '[', ' ', 500),
  'schema: millions of definitions': upload(() => filled('{}', 6 * MB), '&graph_type=schema'),
  'schema: very many classes': define(() => range(100_000, (at) => klass(`C${at}`))),
  'schema: very many properties': define(() => [klass('Wide', manyKeys(500_000, 'xsd:string'))]),
  'schema: properties that multiply by inheritance': define(() => [
    klass('Wide', manyKeys(10_000, 'xsd:string')),
    ...range(5000, (at) => klass(`C${at}`, { '@inherits': 'Wide' })),
  ]),
  'schema: very many parents': define(() => [
    klass('Heir', { '@inherits': range(500_000, (at) => `C${at}`) }),
  ]),
  'schema: very many choices': define(() => [
    klass('Wide', { '@oneOf': range(100_000, (at) => ({ [`k${at}`]: 'xsd:string' })) }),
  ]),
  'schema: very many migrations': post('migration/admin/tangle', () =>
    JSON.stringify({
      ...{ author: 'me', message: 'Hostile' },
      operations: range(100_000, (at) => ({
        '@type': 'CreateClass',
        class_document: klass(`C${at}`),
      })),
    }),
  ),
  'CSV: headers without end': packed(AS_CSV, '', 'n,text\r\n', 500),
  'CSV: a cell of millions of members': post(
    'import/admin/tangle?format=csv&type=Stop&separator=,&list_separator=%3B&author=me&message=Hostile',
    () => `n,next\n99,${repeated('a;', 10)}\n`,
  ),
  'CSV: more rows than the heap has room for': upload(
    () => `n,text\n${range(3_000_000, (at) => `${at + 1},a\n`).join('')}`,
    AS_CSV,
  ),
  'CSV: millions of rows of a new class': post(
    'import/admin/tangle?format=csv&type=Pair&author=me&message=Hostile',
    () => bomb('a,b\n', '1,2\n', 100),
    GZIP,
  ),
  'CSV: a long name of a class': upload(() => `_type,n\n${repeated('%41', 30)},1\n`, '&format=csv'),
  'CSV: a row without end': packed(AS_CSV, 'n,text\n', ',', 100),
  'CSV: a cell without end': packed(AS_CSV, 'n,text\n1,"', 'x', 300),
  'CSV: blanks without end': packed(AS_CSV, 'n,text\n', ' ', 300),
  'CSV: empty rows without end': packed(AS_CSV, 'n,text\n', '\n', 500),
  'CSV: quotes without end': packed(AS_CSV, 'n,text\n1,"', '""\r\n', 300),
  'CSV: a bare cell without end': packed(AS_CSV, 'n,text\n1,', 'x', 300),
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
  'Turtle: a text without end': packed('&format=turtle', '<a> <b> """', 'x', 600),
  'Turtle: millions of triples': packed('&format=turtle', '<a> <b> ', '[], ', 100),
  'Turtle: a list without end': packed('&format=turtle', '<a> <b> (', '1 ', 100),
  'Turtle: blanks without end': packed('&format=turtle', '', '\n', 500),
  'Turtle: directives without end': packed('&format=turtle', '', 'PREFIX p: <a:b> ', 500),
  'Turtle: too many ordinary documents': upload(
    () =>
      '@prefix : <terminusdb:///schema#> .\n' +
      range(700_000, (n) => `<Scroll/${n}> a :Scroll ; :n ${n} ; :text "Scroll ${n}" .\n`).join(''),
    '&format=turtle',
  ),
  'Turtle: deep nodes': packed('&format=turtle', '<a> <b> ', '(', 100),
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
  'JSON-LD: a long list of contexts': upload(
    () => JSON.stringify({ '@context': range(30_000, (at) => ({ [`k${at}`]: 'http://a/' })) }),
    '&format=jsonld',
  ),
  'JSON-LD: very many terms': upload(
    () =>
      JSON.stringify({
        '@context': manyKeys(100_000, 'http://a/'),
        '@graph': range(100_000, () => ({})),
      }),
    '&format=jsonld',
  ),
  'JSON-LD: many nodes within a scoped context': upload(
    () =>
      JSON.stringify({
        '@context': { ...manyKeys(5000, 'a:b'), T: { '@id': 'a:T', '@context': { x: 'a:x' } } },
        ...{ '@type': 'T', x: range(20_000, () => ({ k0: 1 })) },
      }),
    '&format=jsonld',
  ),
  'JSON-LD: a context for each node': upload(
    () =>
      JSON.stringify({
        '@context': manyKeys(5000, 'a:b'),
        '@graph': range(20_000, (at) => ({ '@context': { [`z${at}`]: 'a:b' }, k0: 1 })),
      }),
    '&format=jsonld',
  ),
  'JSON-LD: many terms with contexts of their own': upload(
    () => JSON.stringify({ '@context': manyKeys(10_000, { '@id': 'a:b', '@context': {} }), k0: 1 }),
    '&format=jsonld',
  ),
  'JSON-LD: a long IRI of escapes': upload(
    () => JSON.stringify({ '@type': repeated('_x0020_', 30) }),
    '&format=jsonld',
  ),
  'JSON-LD: deep nodes': upload(() => nested('{"a":', '1', '}', MB), '&format=jsonld'),
  'RDF/XML: entities that multiply': upload(
    () =>
      `<!DOCTYPE r [<!ENTITY e "${'x'.repeat(MB)}">]>${RDF_ROOT}<rdf:Description><rdf:value>${'&e;'.repeat(5000)}</rdf:value></rdf:Description></rdf:RDF>`,
    '&format=rdfxml',
  ),
  'RDF/XML: millions of triples': packed(
    '&format=rdfxml',
    `${RDF_ROOT}<rdf:Description>`,
    '<rdf:value/>    ',
    100,
  ),
  'RDF/XML: millions of attributes': upload(
    () => `${RDF_ROOT}<rdf:Description ${range(1_000_000, (at) => `rdf:_${at}=""`).join(' ')}/>`,
    '&format=rdfxml',
  ),
  'RDF/XML: nodes that say nothing': packed(
    '&format=rdfxml',
    RDF_ROOT,
    '<rdf:Description/>'.padEnd(32),
    500,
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
  'RDF/XML: very many entities': upload(
    () => `<!DOCTYPE r [${range(200_000, (at) => `<!ENTITY e${at} "a">`).join('')}]><a/>`,
    '&format=rdfxml',
  ),
  'RDF/XML: a long prefix': upload(
    () =>
      `${RDF_ROOT}<rdf:Description xmlns:p="http://a/${'x'.repeat(MB)}">${'<p:a/>'.repeat(5000)}`,
    '&format=rdfxml',
  ),
  'RDF/XML: a long IRI': upload(
    () => `${RDF_ROOT}<rdf:Description rdf:about="${repeated('/a', 24)}"/></rdf:RDF>`,
    '&format=rdfxml',
  ),
  'RDF/XML: a text without end': packed(
    '&format=rdfxml',
    `${RDF_ROOT}<rdf:Description><rdf:value>`,
    'x',
    700,
  ),
};
