import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { requireFormat } from '../../src/formats/catalog.ts';
import { countAhead } from '../../src/formats/rdf/count-ahead.ts';
import { RdfXmlCounter } from '../../src/formats/rdf/rdf-xml-counter.ts';
import { TurtleCounter } from '../../src/formats/rdf/turtle-counter.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';

const one = fc.constantFrom;
const join = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''));
const some = (part, between = '', minLength = 0) =>
  fc.array(part, { minLength, maxLength: 3 }).map((all) => all.join(between));
const shallow = (...choices) => fc.oneof({ maxDepth: 3, depthIdentifier: 'nesting' }, ...choices);

const blank = one(' ', '\r\n\t', ' # a, b ; "c . <\n');
const name = one('<a:b#c,(d);.>', ':a', ':a.b', 'p:a\\,b\\.', '_:b1', 'prefix:base');
const literal = one(
  ...['1', '-1.5', '.5', '1e3', 'true', '""', `'a " , .'`, '"""a "" \n ; ."""'],
  ...['"a"@en-GB', '"1"^^p:b', '"1"^^<a:b>'],
);
const { turtle } = fc.letrec((tie) => ({
  object: shallow(name, literal, tie('node'), tie('list')),
  node: join('[', fc.oneof(one('', ' '), tie('pairs')), ']'),
  list: join('(', some(tie('object'), ' '), ')'),
  pairs: join(
    some(join(one('a', ':p', '<a:p>'), blank, some(tie('object'), ',', 1)), ' ;\n', 1),
    one('', ';', '; ;'),
  ),
  statement: fc.oneof(
    join(fc.oneof(name, tie('node'), tie('list')), blank, tie('pairs'), one('.', ' .')),
    join('[', tie('pairs'), '] .'),
    one('@prefix q: <a:q> .', '@base <a://b/>.', 'PREFIX q: <a:q>', 'base <a://b/>'),
  ),
  turtle: join(
    '@prefix : <a:> . PREFIX p: <a:p> prefix prefix: <a:q>\n',
    some(tie('statement'), '\n'),
    '\n',
  ),
}));

const aside = one('', '\n ', '<!-- <p:a p:b="c"> -->', '<?note <p:a/> ?>');
const attributes = one(
  '',
  ' rdf:about="a:b"',
  ` xml:lang='en'\n p:a = ">" p:b='x:y="z"'`,
  ' rdf:type="a:B"',
);
const element = (tag, ...content) => join(aside, `<${tag}`, ...content, `</${tag} >`);
const { node } = fc.letrec((tie) => ({
  node: one('rdf:Description', 'p:Lake', 'Lake').chain((tag) =>
    element(tag, attributes, '>', some(tie('property'))),
  ),
  property: shallow(
    one('<p:a/>', '<a rdf:resource="a:b" />', '<a p:b="c"/>', '<a rdf:parseType="Literal"/>'),
    element('p:a', one('', ' rdf:datatype="a:b"'), '>', one('1 > 0', '<![CDATA[<p:a/>]]>')),
    element('p:a', ' rdf:parseType="Literal"><p:b p:c="d"><p:b/>text</p:b>'),
    element('p:a', ` rdf:parseType='Resource'>`, some(tie('property'))),
    element('p:a', ' rdf:parseType="Collection">', some(tie('node'))),
    element('p:a', '>', tie('node')),
  ),
}));
const rdfXml = join(
  '<?xml version="1.0"?><!DOCTYPE r [<!ENTITY e "a">]>',
  '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:p="a:p" xmlns="a:" p:c="d">',
  some(node),
  '</rdf:RDF>',
);

test.each([
  ['turtle', turtle, TurtleCounter, () => true],
  ['rdfxml', rdfXml, RdfXmlCounter, (text) => !text.includes('Collection')],
])('the count of %s is the parser’s, wherever the text is cut', (format, texts, Counter, isExact) =>
  fc.assert(
    fc.asyncProperty(texts, fc.integer({ min: 1, max: 60 }), async (text, step) => {
      const counter = new Counter();
      for (let at = 0; at < text.length; at += step) counter.push(text.slice(at, at + step));
      const { added } = await requireFormat(format).readGraph([text], EMPTY_SCHEMA);
      expect(counter.triples).toBeLessThanOrEqual(added);
      if (isExact(text)) expect(counter.triples).toBe(added);
    }),
    { numRuns: 500 },
  ),
);

test('the parser gets every chunk in order, but few before the count has ended', async () => {
  const chunks = Array.from({ length: 320 }, (_, at) => `<a> <b> ${at} .\n`);
  const [given, givenAt] = [[], []];
  let counted = 0;
  for await (const chunk of countAhead(chunks, new TurtleCounter(), (count) => (counted = count))) {
    given.push(chunk);
    givenAt.push(counted);
  }
  expect(given).toEqual(chunks);
  expect([givenAt[0], givenAt.indexOf(320)]).toEqual([1, 10]);
});

test.each([
  ['turtle', '', '<a> <b> <c> .\n', '<a> <b> ; .'],
  ['rdfxml', '<p:a xmlns:p="a:">', '<p:b/>', '</p:c>'],
])(
  '%s of too many triples is refused before it is parsed',
  async (format, start, triple, fault) => {
    const read = (maxTriples) =>
      requireFormat(format).readGraph(
        [start + ' '.repeat(70_000), fault, triple.repeat(10)],
        EMPTY_SCHEMA,
        { maxTriples },
      );
    await expect(read(5)).rejects.toThrow('may hold 5 triples');
    await expect(read(50)).rejects.toThrow('is not valid');
  },
);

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
