import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { patchOf } from '../../src/versioning/changes.ts';
import { iri, keyed, LAKE, lake, listOf, openDatabase, openService, setOf } from './fixtures.ts';

const swap = (before, after) => ({ '@op': 'SwapValue', '@before': before, '@after': after });
const patcher = (lab) => (patches, options?) =>
  lab.write('main', (one) => one.patch(patches, options));

test('patches apply in order, as one commit, and null removes a field', async () => {
  const lab = await openDatabase([LAKE], [lake('a', { depth: 1, area: 1 }), lake('b')]);
  await patcher(lab)([
    { '@id': 'Lake/a', depth: swap(1, 2), area: swap(1, null) },
    { '@id': iri('Lake/a'), depth: swap(2, 3) },
    { '@op': 'Delete', '@delete': 'Lake/b' },
    { '@op': 'Insert', '@insert': { '@id': 'Lake/c', ...lake('c') } },
  ]);
  expect(await lab.contents('main')).toEqual({
    'Lake/a': { name: 'a', depth: 3 },
    'Lake/c': { name: 'c' },
  });
  expect(await lab.version('main', 'Lake/a')).toBe(2);
});

test('every conflict is reported and nothing is stored, unless the final state may match', async () => {
  const lab = await openDatabase([LAKE], [lake('a', { depth: 2 })]);
  const patch = patcher(lab);
  const done = [
    { '@id': 'Lake/a', depth: swap(1, 2) },
    { '@op': 'Insert', '@insert': { '@id': 'Lake/a', ...lake('a', { depth: 2 }) } },
    { '@op': 'Delete', '@delete': { '@id': 'Lake/b' } },
  ];
  await expect(patch(done)).rejects.toMatchObject({
    code: 'VERSION_CONFLICT',
    conflicts: [
      { '@id': iri('Lake/a'), depth: { '@op': 'Conflict', '@expected': 1, '@found': 2 } },
      { '@op': 'InsertConflict' },
      { '@op': 'DeleteConflict' },
    ],
  });
  expect(await patch(done, { matchFinalState: true })).toBeUndefined();
});

test.each([
  [{ depth: swap(1, 2) }, 'BAD_INPUT'],
  ['text', 'BAD_INPUT'],
  [{ '@id': 'Lake/a', '@op': 'ForceValue', '@after': 5 }, 'BAD_INPUT'],
  [{ '@id': 'Lake/none', depth: swap(1, 2) }, 'NOT_FOUND'],
  [{ '@id': 'Lake/a', depth: swap(null, 'deep') }, 'SCHEMA_VIOLATION'],
  [{ '@id': 'Lake/a', name: swap('a', 'b') }, 'SCHEMA_VIOLATION'],
])('%j is refused', async (patch, code) => {
  await expect(patcher(await openDatabase([LAKE], [lake('a')]))([patch])).rejects.toMatchObject({
    code,
  });
});

test('the diff of two states, as patches, takes the first to the second', async () => {
  const service = await openService();
  const classes = [
    keyed('Line', 'part', { '@subdocument': [], count: 'xsd:integer' }),
    keyed('Order', 'code', { lines: setOf('Line'), steps: listOf('Line') }),
  ];
  const line = fc.record({
    '@type': fc.constant('Line'),
    part: fc.constantFrom('bolt', 'nut', 'pin'),
    count: fc.nat(2),
  });
  const order = fc.record({
    lines: fc.uniqueArray(line, { selector: ({ part }) => part }),
    steps: fc.array(line, { maxLength: 4 }),
  });
  const { json } = fc.letrec((tie) => ({
    json: fc.dictionary(
      fc.constantFrom('k', 'l'),
      fc.oneof({ maxDepth: 2 }, fc.nat(2), fc.array(fc.nat(2), { maxLength: 3 }), tie('json')),
    ),
  }));
  const state = fc.record({
    orders: fc.dictionary(fc.constantFrom('a', 'b'), order),
    notes: fc.dictionary(fc.constantFrom('m', 'n'), json),
  });

  await fc.assert(
    fc.asyncProperty(state, state, async (before, after) => {
      const lab = await openDatabase(classes, [], service);
      await lab.branch('after');
      for (const [branch, { orders, notes }] of [
        ['main', before],
        ['after', after],
      ]) {
        await lab.write(branch, async (one) => {
          await one.store(
            Object.entries(orders).map(([code, rest]) => ({ '@type': 'Order', code, ...rest })),
            { mode: 'insert' },
          );
          await one.store(
            Object.entries(notes).map(([id, rest]) => ({ '@id': id, ...rest })),
            { mode: 'insert', rawJson: true },
          );
        });
      }
      await patcher(lab)((await lab.database.diff({ from: 'main', to: 'after' })).map(patchOf));
      expect(await lab.contents('main')).toEqual(await lab.contents('after'));
    }),
    { numRuns: 60 },
  );
});
