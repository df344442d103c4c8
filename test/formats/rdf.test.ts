import { describe, expect, test } from 'vitest';
import { requireFormat } from '../../src/formats/catalog.ts';
import { parseNumber } from '../../src/json/number.ts';
import {
  DECIMAL,
  lexical,
  list,
  optional,
  RANDOM,
  schemaOf,
  set,
  storedAll,
  STRING,
  SUBDOCUMENT,
  type,
  withCode,
} from '../model/fixtures.ts';
import { readContents, readRecords, textOf } from './fixtures.ts';

const schema = schemaOf(
  type('Shore', { ...SUBDOCUMENT, ...RANDOM, side: STRING }),
  type('Lake', {
    ...lexical('name'),
    name: STRING,
    depth: optional(DECIMAL),
    title: optional('rdf:langString'),
    feeds: set('Lake'),
    shores: list('Shore'),
    extra: optional('sys:JSON'),
  }),
);
const DEPTH = '0.123456789012345678901234567891';
const LAKES = [
  {
    name: 'Long',
    depth: parseNumber(DEPTH),
    title: { '@lang': 'en-GB', '@value': 'R&D <1>' },
    feeds: ['Lake/Tarn'],
    shores: [{ side: 'n' }, { side: 's' }],
  },
  { name: 'Tarn', shores: [] },
];
const read = (format, text, options = {}) => readContents(format, text, { schema, ...options });
const xml = (body, doctype = '') =>
  `<?xml version="1.0"?>${doctype}<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="terminusdb:///schema#">${body}</rdf:RDF>`;
const named = (name) => `<Lake><name>${name}</name><shores rdf:parseType="Collection"/></Lake>`;
const TURTLE = '@prefix : <terminusdb:///schema#> .\n';

describe('files from other systems', () => {
  test('Turtle', async () => {
    const text = `${TURTLE}<Lake/Long> a :Lake ; :name 'Long' ; :depth ${DEPTH} ; :title "R&D <1>"@en-gb ;
      :shores ([ :side "n" ] [ :side "s" ]) ; :feeds [ a :Lake ; :name """Tarn""" ; :shores () ] . # end`;
    expect(await read('turtle', text)).toEqual(LAKES);
  });

  test('RDF/XML', async () => {
    const body = `<Lake rdf:about="&lake;Long"><name>Long</name><depth>${DEPTH}</depth>
      <title xml:lang="en-GB">R&amp;<!-- aside -->D <![CDATA[<1>]]></title><feeds>${named('Tarn')}</feeds>
      <shores rdf:parseType="Collection"><Shore><side>n</side></Shore><Shore><side>s</side></Shore></shores></Lake>`;
    const doctype =
      '<!DOCTYPE rdf:RDF [<!ENTITY data "terminusdb:///data/"><!ENTITY lake "&data;Lake&#47;">]>';
    expect(await read('rdfxml', `\n${xml(body, doctype)}`)).toEqual(LAKES);
  });

  test('RDF/XML of one node, with no rdf:RDF around it', async () => {
    const text = xml('<shores rdf:parseType="Collection"/>')
      .replaceAll('rdf:RDF', 'Lake')
      .replace(' xmlns=', ' xmlns:s="terminusdb:///schema#" s:name="Tarn" s:depth="2" xmlns=');
    expect(await read('rdfxml', text)).toEqual([{ name: 'Tarn', depth: 2, shores: [] }]);
    const about = text.replace(' s:name', ' rdf:about="a:tarn"$&');
    const graph = await requireFormat('rdfxml').readGraph([about], schema);
    expect([...graph.subjects()]).toEqual(['a:tarn']);
  });

  test('RDF/XML of early tools, whose own attributes have no prefix', async () => {
    const body = `<Lake about="Lake/Tarn"><name>Tarn</name><feeds resource="Lake/Tarn"/>
      <shores parseType="Collection"/></Lake>`;
    expect(await read('rdfxml', xml(body))).toEqual([
      { name: 'Tarn', feeds: ['Lake/Tarn'], shores: [] },
    ]);
  });

  test('RDF/XML with an XML literal', async () => {
    const markup = '<b id="1">R&amp;D <i>deep</i></b> end';
    const text = xml(
      `<Lake about="a:a"><title rdf:parseType="Literal">${markup}</title><name>a</name></Lake>`,
    );
    const graph = await requireFormat('rdfxml').readGraph([text], schema);
    const [, title, name] = graph.describe('a:a').values();
    expect([title[0].text, name[0].text]).toEqual([markup, 'a']);
  });

  test('JSON-LD, with its own terms', async () => {
    const context = {
      s: 'terminusdb:///schema#',
      id: '@id',
      kind: '@type',
      See: 's:Lake',
      label: 's:name',
      titles: { '@id': 's:title', '@container': '@language' },
      banks: { '@id': 's:shores', '@container': '@list' },
      fedBy: { '@reverse': 's:feeds' },
    };
    const long = {
      id: 'Lake/Long',
      kind: 'See',
      label: 'Long',
      depth: 0,
      titles: { 'en-GB': 'R&D <1>' },
      banks: [{ side: 'n' }, { side: 's' }],
    };
    const text = JSON.stringify({
      '@context': context,
      kind: 'See',
      label: 'Tarn',
      banks: [],
      fedBy: long,
    });
    expect(await read('jsonld', text.replace('"depth":0', `"depth":${DEPTH}`))).toEqual(LAKES);
  });

  test('JSON-LD, with a JSON literal and no context', async () => {
    const extra = `{"@type":"@json","@value":{"a":[${DEPTH},null]}}`;
    const [lake] = await read(
      'jsonld',
      `[{"@type":"Lake","name":"a","shores":{"@list":[]},"extra":${extra}}]`,
    );
    expect(lake.extra).toEqual({ a: [parseNumber(DEPTH), null] });
  });
});

test.each([
  ['turtle', `${TURTLE}<Lake/a> a :Lake ; :name "a" ; :shores () ; :feeds <Lake/b> .`],
  [
    'rdfxml',
    xml(named('a').replace('<Lake>', '<Lake rdf:about="Lake/a"><feeds rdf:resource="Lake/b"/>')),
  ],
  [
    'jsonld',
    '{"@id":"Lake/a","@type":"Lake","name":"a","shores":{"@list":[]},"feeds":{"@id":"Lake/b"}}',
  ],
])('relative IRIs in %s follow the base of the database', async (format, text) => {
  expect(await read(format, text)).toEqual([{ name: 'a', shores: [], feeds: ['Lake/b'] }]);
});

test('JSON-LD is written as one tree for each document', async () => {
  const documents = storedAll(schema, [
    { name: 'a', depth: 1.5, feeds: 'Lake/a', shores: [{ side: 'n' }] },
  ]);
  const written = JSON.parse(
    await textOf(requireFormat('jsonld').writeDocuments(documents, { schema })),
  );
  expect(written['@context']['@vocab']).toBe('terminusdb:///schema#');
  expect(written['@graph']).toEqual([
    {
      '@id': 'terminusdb:///data/Lake/a',
      '@type': 'Lake',
      name: 'a',
      depth: { '@value': '1.5', '@type': 'xsd:decimal' },
      feeds: { '@id': 'terminusdb:///data/Lake/a' },
      shores: { '@list': [{ '@id': expect.any(String), '@type': 'Shore', side: 'n' }] },
    },
  ]);
});

test.each([
  ['turtle', `${TURTLE}<a> :name "open`, /Turtle is not valid.*line 2/],
  ['turtle', `${TURTLE}<a> a :Lake ; :name "a"`, /Turtle is not valid/],
  ['turtle', `${TURTLE}<a> :name "a" .`, /data\/a: it has no rdf:type/],
  ['turtle', `${TURTLE}<a> a :Lake ; :width 1 .`, /Lake has no property "width"/],
  ['turtle', `${TURTLE}<a> :says <<( <b> :name "b" )>> .`, /RDF-star/],
  ['rdfxml', xml(named('a')).slice(0, -10), /RDF\/XML is not valid.*unclosed tag/],
  ['rdfxml', '', /RDF\/XML is not valid/],
  [
    'rdfxml',
    xml(named('&x;'), '<!DOCTYPE r [<!ENTITY x SYSTEM "secret.txt">]>'),
    /none is read from elsewhere/,
  ],
  ['rdfxml', xml(named('&x;'), '<!DOCTYPE r SYSTEM "entities.dtd">'), /undefined entity/],
  ['rdfxml', xml(named('&x;'), '<!DOCTYPE r [<!ENTITY x "&x;">]>'), /"x" is not defined/],
  ['jsonld', '{"@context":{"@vocab":null},"@type":"scm:Lake","name":"a"}', /would lose data.*name/],
  ['rdfxml', xml('<Lake depth="2"/>'), /Line 1 .*the attribute "depth" needs a prefix/],
  ['rdfxml', xml('<Lake>deep</Lake>'), /the text "deep" is not the value of a property/],
  ['rdfxml', xml('<Lake><feeds>the <Lake/></feeds></Lake>'), /the text "the" is not/],
  ['rdfxml', xml('<Lake><feeds rdf:resource="a">Mere</feeds></Lake>'), /the text "Mere" is not/],
  ['jsonld', '{"@context":{"a":5}}', /JSON-LD is not valid/],
  ['jsonld', '"https://example.test/"', /Expected a JSON-LD object/],
])('%s %j is refused', async (format, text, message) => {
  await expect(read(format, text)).rejects.toThrow(message);
});

test('limits', async () => {
  const doubling = Array.from({ length: 40 }, (_, at) => `<!ENTITY e${at + 1} "&e${at};&e${at};">`);
  for (const [format, text, options] of [
    ['rdfxml', xml(named('&e40;'), `<!DOCTYPE r [<!ENTITY e0 "ha">${doubling.join('')}]>`)],
    ['rdfxml', xml(named('&e;'.repeat(5000)), `<!DOCTYPE r [<!ENTITY e "${'x'.repeat(5000)}">]>`)],
    ['rdfxml', xml('<Lake><feeds>'.repeat(200))],
    ['turtle', `${TURTLE}<a> :name 1, 2, 3 .`, { maxTriples: 2 }],
    ['turtle', `@prefix : <x://${'y'.repeat(500)}> . :a :b :c .`, { maxTriples: 2 }],
  ]) {
    await expect(read(format, text, options)).rejects.toThrow(withCode('LIMIT_EXCEEDED'));
  }
});

test('a file in which nothing fits lists only its first thousand faults', async () => {
  for (const statement of ['[ :name "a" ] .', '[ a :Lake ; :width 1 ] .']) {
    const { violations } = await read('turtle', TURTLE + statement.repeat(3000)).catch(
      (error) => error,
    );
    expect(violations).toHaveLength(1000);
  }
});

test('limits on single tokens, elements and IRIs', async () => {
  const [half, long] = ['y'.repeat(150_000), 'y'.repeat(300_000)];
  const attributes = (count) => Array.from({ length: count }, (_, at) => `a${at}=""`).join(' ');
  for (const [format, text, message] of [
    ['turtle', `@prefix : <x://${long}> .`, 'An IRI in RDF may have'],
    ['turtle', `@base <${half}/> . @base <${half}/> . <a> <b> <c> .`, 'An IRI in RDF may have'],
    ['turtle', `<a> <b> ${'('.repeat(250_001)}`, 'tokens between two triples'],
    ['turtle', `<a> <b> """${'\n\\t'.repeat(2_100_000)}`, 'line breaks and escapes'],
    ['rdfxml', xml(`<p:Lake xmlns:p="x://${long}"/>`), 'An IRI in RDF may have'],
    [
      'rdfxml',
      xml(`<Lake xml:base="${half}/" about="a"><feeds>`.repeat(2)),
      'An IRI in RDF may have',
    ],
    ['rdfxml', xml(`<Lake ${attributes(10_001)}/>`), '10000 attributes'],
    [
      'rdfxml',
      xml(`<Lake ${attributes(4000).replaceAll('a', 'rdf:a')}><feeds>`.repeat(3)),
      '10000 attributes',
    ],
    ['rdfxml', xml(`<Lake ${attributes(30_000)}`), '10000 attributes'],
    ['rdfxml', xml(`<Lake rdf:about="${long}"/>`), 'An IRI in RDF may have'],
    ['rdfxml', xml(`<Lake rdf:nodeID="${long}"/>`), 'An IRI in RDF may have'],
    ['rdfxml', xml(`<${long}/>`), 'An IRI in RDF may have'],
    ['jsonld', `{"@id":"${'/a'.repeat(15_000_000)}","name":"a"}`, 'too long to read'],
    ['turtle', `<a> <b> <${long}> .`, 'An IRI in RDF may have'],
    ['jsonld', `{"@id":"${long}","name":"a"}`, 'An IRI in RDF may have'],
    ['jsonld', `{"@id":"a","${long}":"a"}`, 'An IRI in RDF may have'],
  ]) {
    await expect(readRecords(format, text, { schema }, 65_536)).rejects.toThrow(message);
  }
});

test.each([
  ['turtle', '<a> <b> <c> .', 'between two triples'],
  ['rdfxml', '<p:a xmlns:p="a:">', 'between two triples'],
  ['json', '[{}', 'between two documents'],
])('%s with blanks that never end is refused', async (format, start, message) => {
  function* endless() {
    for (yield start; ;) yield ' '.repeat(65_536);
  }
  await expect(requireFormat(format).readDefinitions(endless())).rejects.toThrow(message);
});

const IMAGE = `data:image/png;base64,${'AB/_x0020_'.repeat(50_000)}`;

test.each([
  ['turtle', `<Map/1> a <terminusdb:///schema#Map>; <terminusdb:///schema#image> <${IMAGE}> .`],
  ['rdfxml', xml(`<Map><image rdf:resource="${IMAGE}"/></Map>`)],
  ['jsonld', JSON.stringify({ '@type': 'Map', image: { '@id': IMAGE } })],
])('an image within an IRI may be long, in %s', async (format, text) => {
  const maps = schemaOf(type('Map', { ...RANDOM, image: 'xsd:anyURI' }));
  expect(await read(format, text, { schema: maps })).toEqual([{ image: IMAGE }]);
});

test('an IRI that is too long to be read is not written', async () => {
  const lake = { '@type': 'Lake', name: 'Long', shores: [], extra: { [' '.repeat(100_000)]: 1 } };
  const file = requireFormat('turtle').writeDocuments(storedAll(schema, [lake]), { schema });
  await expect(textOf(file)).rejects.toThrow('An IRI in RDF may have');
});

test('JSON-LD whose contexts would be copied too often is refused', async () => {
  const terms = (count) =>
    Object.fromEntries(Array.from({ length: count }, (_, at) => [`t${at}`, 'a:b']));
  const nodes = Array.from({ length: 2000 }, (_, at) => ({ '@context': { [`n${at}`]: 'a:b' } }));
  const scoped = { ...terms(2000), T: { '@id': 'a:T', '@context': {} } };
  for (const file of [
    { '@context': terms(50_001) },
    { '@context': terms(2000), '@graph': nodes },
    { '@context': scoped, '@type': 'T', t0: Array(2000).fill({}) },
  ]) {
    await expect(read('jsonld', JSON.stringify(file))).rejects.toThrow('Give one small context');
  }
});

test('a scoped context that many nodes use counts once against the limit on copies', async () => {
  const terms = Object.fromEntries(Array.from({ length: 500 }, (_, at) => [`t${at}`, `a:${at}`]));
  const file = JSON.stringify({
    '@context': { ...terms, Lake: { '@id': 'Lake', '@context': { called: 'name' } } },
    '@graph': Array.from({ length: 1500 }, (_, at) => ({
      '@type': 'Lake',
      called: `L${at}`,
      shores: { '@list': [] },
    })),
  });
  expect(await readRecords('jsonld', file, { schema }, 65_536)).toHaveLength(1500);
});
