import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RDF, SYS, XSD } from '../../../src/model/context.ts';
import { DATATYPES } from '../../../src/model/datatypes/catalog.ts';
import { documentTriples } from '../../../src/model/triples/document-triples.ts';
import { Graph } from '../../../src/model/triples/graph.ts';
import { GraphReader } from '../../../src/model/triples/read-documents.ts';
import { termKey } from '../../../src/model/triples/triple.ts';
import { arbitraryWideDatabase, EVERY_LITERAL } from '../../support/arbitrary-schema.ts';
import {
  array,
  contentOf,
  enumeration,
  INTEGER,
  lexical,
  list,
  optional,
  schemaOf,
  set,
  stored,
  storedAll,
  STRING,
  SUBDOCUMENT,
  summarise,
  type,
  withCode,
} from '../fixtures.ts';
import { DEFINITIONS, INPUTS } from './samples.ts';

function triplesToDocuments(schema, graph) {
  const reader = new GraphReader(schema, graph);
  const documents = [...reader.documents()];
  return { documents, violations: reader.violations };
}

const SPACES = {
  rdf: RDF,
  sys: SYS,
  xsd: XSD,
  json: 'http://terminusdb.com/schema/json#',
  s: 'terminusdb:///schema#',
  d: 'terminusdb:///data/',
};
const full = (short) => short.replace(/^(\w+):/, (all, prefix) => SPACES[prefix] ?? all);
const term = (short) => {
  const [, text, datatype] = /^"(.*)"(.*)$/.exec(short) ?? [];
  if (text === undefined) return full(short);
  if (datatype[0] !== '@') return { text, datatype: full(datatype || 'xsd:string') };
  return { text, datatype: `${RDF}langString`, language: datatype.slice(1) };
};
const triples = (...lines) =>
  lines.map((line) => {
    const [subject, predicate, object] = line.split(' ').map(term);
    return { subject, predicate, object };
  });

const schema = schemaOf(
  enumeration('Tint', 'pale green'),
  type('Shore', { ...SUBDOCUMENT, ...lexical('side'), side: STRING }),
  type('Water', { name: STRING }),
  type('Lake', {
    ...lexical('name'),
    '@inherits': 'Water',
    title: optional('rdf:langString'),
    depth: optional(INTEGER),
    tint: optional('Tint'),
    dry: optional('sys:Unit'),
    feeds: set('Water'),
    shore: optional('Shore'),
    grid: array(INTEGER, { '@dimensions': 2 }),
    extra: optional('sys:JSON'),
  }),
  type('Route', { stops: list(STRING) }),
);
const LAKE = ['d:Lake/a rdf:type s:Lake', 'd:Lake/a s:name "a"'];
const read = (...lines) => triplesToDocuments(schema, new Graph(triples(...lines)));

describe('a document as triples', () => {
  test.each([
    [{ title: { '@lang': 'de', '@value': 'See' } }, 'd:Lake/a s:title "See"@de'],
    [{ depth: 7 }, 'd:Lake/a s:depth "7"xsd:integer'],
    [{ tint: 'pale green' }, 'd:Lake/a s:tint s:Tint/pale%20green'],
    [{ dry: [] }, 'd:Lake/a s:dry rdf:nil'],
    [{ feeds: ['Lake/b', 'Lake/c'] }, 'd:Lake/a s:feeds d:Lake/b', 'd:Lake/a s:feeds d:Lake/c'],
    [
      { shore: { side: 'n' } },
      'd:Lake/a s:shore d:Lake/a/shore/Shore/n',
      'd:Lake/a/shore/Shore/n rdf:type s:Shore',
      'd:Lake/a/shore/Shore/n s:side "n"',
    ],
    [
      { grid: [[null, 5]] },
      'd:Lake/a s:grid d:Lake/a/grid/Array/0/1',
      'd:Lake/a/grid/Array/0/1 rdf:type sys:Array',
      'd:Lake/a/grid/Array/0/1 sys:index "1"xsd:nonNegativeInteger',
      'd:Lake/a/grid/Array/0/1 sys:index2 "0"xsd:nonNegativeInteger',
      'd:Lake/a/grid/Array/0/1 sys:value "5"xsd:integer',
    ],
    [
      { extra: { '@id': null, 'a+b c': 1.5 } },
      'd:Lake/a s:extra d:Lake/a/extra/JSON',
      'd:Lake/a/extra/JSON rdf:type sys:JSON',
      'd:Lake/a/extra/JSON json:@@id "null"xsd:token',
      'd:Lake/a/extra/JSON json:a+b%20c "1.5"xsd:decimal',
    ],
    [
      { extra: true },
      'd:Lake/a s:extra d:Lake/a/extra/JSON',
      'd:Lake/a/extra/JSON rdf:type sys:JSON',
      'd:Lake/a/extra/JSON json:@value "true"xsd:boolean',
    ],
  ])('%j', (fields, ...lines) => {
    const document = stored(schema, { '@type': 'Lake', name: 'a', ...fields });
    expect(new Set(documentTriples(schema, document))).toEqual(new Set(triples(...LAKE, ...lines)));
  });

  test('a List is a chain of cells, and rdf:nil when empty', () => {
    const of = (stops) =>
      documentTriples(schema, stored(schema, { '@type': 'Route', '@id': 'Route/r', stops }));
    expect(of([]).slice(1)).toEqual(triples('d:Route/r s:stops rdf:nil'));
    expect(of(['x']).slice(1)).toEqual(
      triples(
        'd:Route/r/stops/Cons/0 rdf:type rdf:List',
        'd:Route/r/stops/Cons/0 rdf:first "x"',
        'd:Route/r/stops/Cons/0 rdf:rest rdf:nil',
        'd:Route/r s:stops d:Route/r/stops/Cons/0',
      ),
    );
  });
});

describe('to triples and back', () => {
  function expectRoundTrip({ definitions, documents: inputs }) {
    const schema = schemaOf(...definitions);
    const documents = storedAll(schema, inputs);
    const each = documents.map((document) => documentTriples(schema, document));
    for (const own of each) {
      const keys = own.map(
        ({ subject, predicate, object }) => subject + predicate + termKey(object),
      );
      expect(new Set(keys).size).toBe(keys.length);
    }
    const back = triplesToDocuments(schema, new Graph(each.flat().reverse()));
    expect(back.violations).toEqual([]);
    expect(
      storedAll(
        schema,
        back.documents.map(({ input }) => input),
      ),
    ).toEqual(documents);
  }

  test('the samples cover every datatype', () => {
    // A file must be uploaded before it can be written, so test/files has those.
    expect([...Object.keys(EVERY_LITERAL), 'sys:File'].sort()).toEqual(
      DATATYPES.map(({ name }) => name).sort(),
    );
  });
  test('awkward data', () => expectRoundTrip({ definitions: DEFINITIONS, documents: INPUTS }));
  test('generated data', () => fc.assert(fc.property(arbitraryWideDatabase, expectRoundTrip)));
});

describe('triples from elsewhere', () => {
  test('blank nodes, inferred and redundant types, and other spellings', () => {
    const { documents, violations } = read(
      '_:a rdf:type s:Water',
      '_:a rdf:type s:Lake',
      '_:a rdf:type http://www.w3.org/2002/07/owl#NamedIndividual',
      '_:a s:name "a"',
      '_:a s:depth "5.0"xsd:decimal',
      '_:a s:feeds _:b',
      '_:a s:shore _:s',
      '_:s s:side "n"',
      '_:b rdf:type s:Lake',
      '_:b s:name "b"',
    );
    expect(violations).toEqual([]);
    const [a] = storedAll(
      schema,
      documents.map(({ input }) => input),
    );
    expect(contentOf(schema, a)).toEqual({
      name: 'a',
      depth: 5,
      feeds: ['Lake/b'],
      shore: { side: 'n' },
    });
  });

  test.each([
    ['subject_has_no_type', 'd:x s:name "x"'],
    ['unreachable_node', 'd:x rdf:type s:Shore', 'd:x s:side "n"'],
    ['unreachable_node', 'd:x rdf:type s:Pond'],
    ['instance_not_of_class', 'd:Lake/a rdf:type s:Route'],
    ['unknown_property_for_type at width', 'd:Lake/a s:width "1"'],
    ['instance_not_cardinality_one at name', 'd:Lake/a s:name "b"'],
    ['bad_field_value at depth', 'd:Lake/a s:depth d:x'],
    ['bad_field_value at shore', 'd:Lake/a s:shore d:nowhere'],
    ['bad_field_value at grid', 'd:Lake/a s:grid _:c', '_:c sys:index "0"', '_:c sys:value "1"'],
    ['invalid_predicate at extra', 'd:Lake/a s:extra _:j', '_:j s:name "x"'],
    [
      'bad_field_value at stops',
      'd:r rdf:type s:Route',
      'd:r s:stops _:c',
      '_:c rdf:first "x"',
      '_:c rdf:rest _:c',
    ],
  ])('%s: %s', (problem, ...lines) => {
    expect(summarise(read(...LAKE, ...lines).violations)).toEqual([problem]);
  });

  test('a graph that would unfold without end is refused', () => {
    const doubling = Array.from({ length: 60 }, (_, at) =>
      ['a', 'b'].map((key) => `_:${at} json:${key} _:${at + 1}`),
    ).flat();
    for (const lines of [
      ['d:Lake/a s:extra _:j', '_:j json:self _:j'],
      ['d:Lake/a s:extra _:0', ...doubling, '_:60 json:a "x"'],
      [
        'd:Lake/a s:grid _:c',
        '_:c sys:index "4000000000"',
        '_:c sys:index2 "0"',
        '_:c sys:value "1"',
      ],
    ]) {
      expect(() => read(...LAKE, ...lines)).toThrow(withCode('LIMIT_EXCEEDED'));
    }
  });
});
