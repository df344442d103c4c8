import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { documentTriples } from '../../src/model/triples/document-triples.ts';
import { holdersPass, visitCandidates } from '../../src/query/triples/candidates.ts';
import { changedTriples } from '../../src/query/triples/changed-triples.ts';
import { InstanceTriples } from '../../src/query/triples/instance-triples.ts';
import { STORED } from '../../src/service/stored.ts';
import { INTEGER, lexical, type } from '../model/fixtures.ts';
import { arbitraryDatabase } from '../support/arbitrary-schema.ts';
import { snapshotOf } from '../support/stored.ts';
import { createDatabase, openService, sourceOf } from './open.ts';

const unpaced = () => undefined;
const spell = JSON.stringify;
const SCHEMALESS = {
  '@type': 'sys:JSONDocument',
  '@id': 'Raw/1',
  a: { b: [1, 'a', { c: null }], d: [] },
};
const POSITIONS = ['subject', 'predicate', 'object'];

async function matches(source, pattern) {
  const found = [];
  await source.match(pattern, (triple) => found.push(spell(triple)) > 0);
  return found.sort();
}

test('every way to ask for a triple finds what a filter on all triples finds', async () => {
  const service = await openService();
  const property = fc.asyncProperty(arbitraryDatabase, async ({ definitions, documents }) => {
    const database = await createDatabase(service, definitions, [...documents, SCHEMALESS]);
    const { source } = await snapshotOf(database, 'main');
    const all = new Map();
    for await (const batch of source.layer.scan()) {
      for (const triple of batch.flatMap((one) => documentTriples(source.schema, one)))
        all.set(spell(triple), triple);
    }
    const patterns = new Map();
    for (const triple of all.values()) {
      for (let bound = 0; bound < 8; bound++) {
        const pattern = Object.fromEntries(
          POSITIONS.filter((_, at) => bound & (1 << at)).map((key) => [key, triple[key]]),
        );
        patterns.set(spell(pattern), pattern);
      }
    }
    const stride = Math.ceil(patterns.size / 200);
    for (const pattern of [...patterns.values()].filter((_, at) => at % stride === 0)) {
      const fits = (triple) =>
        Object.keys(pattern).every((key) => spell(triple[key]) === spell(pattern[key]));
      const expected = [...all].filter(([, triple]) => fits(triple)).map(([key]) => key);
      expect(await matches(new InstanceTriples(source, unpaced), pattern), spell(pattern)).toEqual(
        expected.sort(),
      );
    }
  });
  await fc.assert(property, { numRuns: 20, endOnFailure: true });
});

const CORE = type('Core', { ...lexical('n'), n: INTEGER, depth: INTEGER });
const CORES = [1, 2, 3].map((n) => ({ '@type': 'Core', n, depth: n }));

test('a reading that starts again after a lost index goes on where it was', async () => {
  const source = await sourceOf([CORE], CORES);
  const cores = await source.getDocuments(['Core/1', 'Core/2', 'Core/3']);
  vi.spyOn(source, 'withHoldersOf').mockImplementation(async (_, consume) => {
    await consume([cores.slice(0, 2)]);
    return consume([cores]);
  });
  const seen = [];
  await visitCandidates(
    [holdersPass(source, new Set(['Core']))],
    unpaced,
    ({ id }) => seen.push(id) > 0,
  );
  expect(seen).toEqual(['Core/1', 'Core/2', 'Core/3']);
});

test('a wider datatype changes triples, though no document changes', async () => {
  const database = await createDatabase(await openService(), [CORE], CORES);
  const before = await snapshotOf(database, 'main');
  const { view } = await database.write(
    'main',
    { message: 'Widen', schema: true },
    async (transaction) => {
      await transaction.setSchema([{ ...CORE, depth: 'xsd:decimal' }]);
      return transaction.commit();
    },
  );
  expect(view.commit.instance).toBe(before.commit.instance);
  const added = await matches(changedTriples(view[STORED].source, before.source, unpaced), {});
  expect(added).toEqual(CORES.map(() => expect.stringMatching(/#depth.*#decimal/)));
});
