import { describe, expect, test } from 'vitest';
import { FIXED_LIMITS } from '../../src/common/limits.ts';
import { applyPatch } from '../../src/json/patch.ts';
import { errorOf } from './arbitraries.ts';
import { conflict, copyList, KEEP, patchList, swap, swapList } from './operations.ts';

const applied = (value) => ({ ok: true, value });
const refused = (tree) => ({ ok: false, conflict: tree });

test.each([
  [
    { '@id': 'A', a: 1, b: 2 },
    { '@id': 'A', a: swap(1, 3) },
    { '@id': 'A', a: 3, b: 2 },
  ],
  [{}, { a: { '@op': 'ForceValue', '@after': [1] } }, { a: [1] }],
  [
    [1, { a: 1 }],
    [1, { a: swap(1, 2) }],
    [1, { a: 2 }],
  ],
  [
    [[1], 2, 3, 4],
    copyList(1, patchList([swap(2, [5])], swapList([3], [6, [7]]))),
    [[1], [5], 6, [7], 4],
  ],
  [{ '@op': 'a' }, { '@op': swap('a', 'b') }, { '@op': 'b' }],
])('%j patched with %j', (before, patch, after) => {
  expect(applyPatch(before, patch)).toStrictEqual(applied(after));
  expect(applyPatch(before, patch, { wire: true })).toStrictEqual(applied(after));
});

test.each([
  [{ a: 5, b: 1 }, { a: swap(1, 2), b: swap(1, 2) }, { a: conflict(1, 5) }],
  [{ '@id': 'B' }, { '@id': 'A' }, { '@id': conflict('A', 'B') }],
  [
    [1, 5],
    [swap(1, 2), swap(1, 2)],
    [null, conflict(1, 5)],
  ],
  [
    [0, 5, 0],
    swapList([], [9], copyList(1, patchList([swap(1, 2)]))),
    [null, conflict(1, 5), null],
  ],
  [[1, 5, 3], copyList(1, swapList([2], [])), conflict([1, 2, 3], [1, 5, 3])],
  [[1], copyList(2), conflict(copyList(2), [1])],
  [[1], [1, 2], conflict([1, 2], [1])],
  ['text', KEEP, conflict(KEEP, 'text')],
  [[1], { a: 1 }, conflict({ a: 1 }, [1])],
])('%j conflicts with %j', (before, patch, tree) => {
  expect(applyPatch(before, patch)).toStrictEqual(refused(tree));
});

test('an absent key differs from null, except on the wire', () => {
  const patch = { a: swap(null, 1), b: swap({ c: null }, null), d: null };
  expect(applyPatch({ b: {} }, patch, { wire: true })).toStrictEqual(applied({ a: 1, b: null }));
  expect(applyPatch({}, { a: 1 }, { wire: true })).toStrictEqual(refused({ a: conflict(1, null) }));
  expect(applyPatch({}, { a: swap(null, 1) })).toStrictEqual(
    refused({ a: { '@op': 'Conflict', '@expected': null } }),
  );
});

test('matchFinalState passes a swap that has already happened', () => {
  const patch = { a: swap(1, 2), gone: { '@op': 'SwapValue', '@before': 1 } };
  expect(applyPatch({ a: 2 }, patch).ok).toBe(false);
  expect(applyPatch({ a: 2 }, patch, { matchFinalState: true })).toStrictEqual(applied({ a: 2 }));
  expect(applyPatch({ a: 3 }, patch, { matchFinalState: true }).ok).toBe(false);
});

test.each([
  [{ '@op': 'constructor' }, '"@op" is "constructor"'],
  [{ '@op': 5 }, '"@op" is 5'],
  [{ '@op': 'Insert', '@insert': {} }, '"@op" is "Insert"'],
  [{ '@op': 'SwapValue', '@before': 1 }, 'SwapValue needs a value under "@after"'],
  [[{ '@op': 'SwapValue', '@after': 1 }], 'SwapValue needs a value under "@before"'],
  [{ a: { '@op': 'SwapValue' } }, 'SwapValue needs a value'],
  [copyList(-1), 'CopyList needs a count under "@to"'],
  [copyList(1, swap(1, 2)), 'under "@rest"'],
  [copyList(9, patchList([{ a: swapList(1, []) }])), 'SwapList needs a list under "@before"'],
  [{ '@op': 'PatchTable', '@top_left': [[1], []] }, 'PatchTable needs rows of equal length'],
])('%j is malformed, even where it would conflict', (patch, reason) => {
  expect(errorOf(() => applyPatch('other', patch))).toMatchObject({
    code: 'BAD_INPUT',
    message: expect.stringContaining(reason),
  });
});

test('the wire form needs both sides of a swap', () => {
  const patch = { a: { '@op': 'SwapValue', '@before': 1 } };
  expect(() => applyPatch({ a: 1 }, patch, { wire: true })).toThrow('under "@after"');
});

test('a chain of any length is followed', () => {
  let chain = KEEP;
  for (let link = 0; link < 50_000; link++) chain = swapList([], [0], chain);
  expect(applyPatch([1], chain).value).toHaveLength(50_001);
});

describe('tables', () => {
  const table = [
    [1, 2],
    [3, 4],
  ];
  const window = (x, y, width, height) => ({
    '@x': x,
    '@y': y,
    '@width': width,
    '@height': height,
  });
  const modify = {
    '@op': 'ModifyTable',
    dimensions: { '@before': [2, 2], '@after': [3, 2] },
    copies: [{ '@at': window(0, 0, 1, 2), '@value': [[1], [3]] }],
    moves: [{ '@from': window(1, 0, 1, 1), '@to': window(2, 1, 1, 1), '@value': [[2]] }],
    deletes: [{ '@at': window(1, 1, 1, 1), '@value': [[4]] }],
    inserts: [{ '@at': window(1, 0, 2, 1), '@value': [[8, 9]] }],
  };
  const keep = { '@op': 'KeepTable' };
  const quarters = { '@top_right': keep, '@bottom_left': keep, '@bottom_right': keep };
  const swapTable = (before, after) => ({
    '@op': 'SwapTable',
    '@before': before,
    '@after': after,
    ...quarters,
  });
  const inLastCell = (operation) => ({
    '@op': 'CopyTable',
    '@to_row': 1,
    '@to_column': 1,
    ...quarters,
    '@bottom_right': operation,
  });
  const patchTable = (patches) => ({ '@op': 'PatchTable', '@top_left': patches, ...quarters });

  test.each([
    [
      modify,
      [
        [1, 8, 9],
        [3, null, 2],
      ],
    ],
    [keep, table],
    [
      inLastCell(patchTable([[swap(4, 5)]])),
      [
        [1, 2],
        [3, 5],
      ],
    ],
    [swapTable([[1, 2]], []), [[3, 4]]],
    [
      swapTable(
        [[1], [3]],
        [
          [0, 1],
          [0, 3],
        ],
      ),
      [
        [0, 1, 2],
        [0, 3, 4],
      ],
    ],
  ])('a table is patched (%#)', (patch, after) => {
    expect(applyPatch(table, patch)).toStrictEqual(applied(after));
  });

  test('a block that does not match or fit is a conflict', () => {
    for (const patch of [patchTable([[swap(9, 5)]]), swapTable([[9]], [[5]])]) {
      expect(applyPatch(table, inLastCell(patch))).toStrictEqual(
        refused([null, [null, conflict(9, 4)]]),
      );
    }
    for (const patch of [
      swapTable([[1, 2, 3]], []),
      swapTable([[1]], [[1], [1]]),
      swapTable([[1]], []),
    ]) {
      expect(applyPatch(table, patch)).toStrictEqual(refused(conflict(patch, table)));
    }
    expect(applyPatch([1], keep)).toStrictEqual(refused(conflict(keep, [1])));
  });

  test('ModifyTable reports the windows and dimensions that differ', () => {
    expect(
      applyPatch(
        [
          [1, 2],
          [3, 5],
        ],
        modify,
      ).conflict,
    ).toStrictEqual({
      '@op': 'ModifyTableConflict',
      dimensions: null,
      copies: [],
      moves: [],
      deletes: [{ '@at': window(1, 1, 1, 1), '@expected': [[4]], '@found': [[5]] }],
    });
    expect(applyPatch([...table, [5, 6]], modify).conflict.dimensions).toEqual(
      conflict([2, 2], [2, 3]),
    );
  });

  test.each([
    { dimensions: { '@before': [2, 2] } },
    { inserts: [null] },
    { inserts: [{ '@at': window(3, 0, 1, 1), '@value': [[1]] }] },
    { inserts: [{ '@at': window(0, 0, 1, 1), '@value': [[1, 2]] }] },
  ])('ModifyTable with %j is malformed', (change) => {
    expect(errorOf(() => applyPatch(table, { ...modify, ...change })).code).toBe('BAD_INPUT');
  });

  test('the blank cells of a whole patch are limited', () => {
    const large = {
      ...modify,
      dimensions: { '@before': [2, 2], '@after': [FIXED_LIMITS.blankCells.most / 2, 2] },
    };
    expect(applyPatch(table, large).ok).toBe(true);
    expect(errorOf(() => applyPatch([table, table], [large, large])).code).toBe('LIMIT_EXCEEDED');
  });
});
