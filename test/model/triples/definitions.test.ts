import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { RDF, SYS, XSD } from '../../../src/model/context.ts';
import { Graph } from '../../../src/model/triples/graph.ts';
import { triplesToDefinitions } from '../../../src/model/triples/read-definitions.ts';
import { schemaTriples } from '../../../src/model/triples/schema-triples.ts';
import { arbitraryDefinitions } from '../../support/arbitrary-schema.ts';
import { ABSTRACT, INTEGER, optional, schemaOf, summarise, type } from '../fixtures.ts';
import { DEFINITIONS } from './samples.ts';

const LAKE = 'terminusdb:///schema#Lake';

function expectRoundTrip(definitions) {
  const schema = schemaOf(...definitions);
  const back = triplesToDefinitions(new Graph(schemaTriples(schema).reverse()));
  expect(back.violations).toEqual([]);
  expect(back.definitions[0]['@type']).toBe('@context');
  expect(schemaOf(...back.definitions).definitions).toEqual(schema.definitions);
}

test('keywords are sys predicates, and families typed nodes', () => {
  const schema = schemaOf(type('Lake', { ...ABSTRACT, age: optional(INTEGER) }));
  const family = `${LAKE}/age/Optional+xsd%3Ainteger`;
  const text = (text) => ({ text, datatype: `${XSD}string` });
  expect(new Set(schemaTriples(schema).map(Object.values))).toEqual(
    new Set([
      ['terminusdb://context', `${RDF}type`, `${SYS}Context`],
      ['terminusdb://context', `${SYS}base`, text('terminusdb:///data/')],
      ['terminusdb://context', `${SYS}schema`, text('terminusdb:///schema#')],
      [LAKE, `${RDF}type`, `${SYS}Class`],
      [LAKE, `${SYS}abstract`, `${RDF}nil`],
      [LAKE, 'terminusdb:///schema#age', family],
      [family, `${RDF}type`, `${SYS}Optional`],
      [family, `${SYS}class`, `${XSD}integer`],
    ]),
  );
});

test('every keyword survives the way to triples and back', () => expectRoundTrip(DEFINITIONS));

test('so does any generated schema', async () => {
  await fc.assert(fc.property(arbitraryDefinitions, expectRoundTrip), { numRuns: 50 });
});

test('two ranges for one property, and stray nodes, are reported', () => {
  const graph = new Graph([
    ...schemaTriples(schemaOf(type('Lake', { age: INTEGER }))),
    { subject: LAKE, predicate: 'terminusdb:///schema#age', object: `${XSD}string` },
    { subject: '_:stray', predicate: `${SYS}class`, object: LAKE },
  ]);
  expect(summarise(triplesToDefinitions(graph).violations)).toEqual([
    'instance_not_cardinality_one at terminusdb:///schema#age',
    'subject_has_no_type',
  ]);
});
