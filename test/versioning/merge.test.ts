import { describe, expect, test } from 'vitest';
import { iri, keyed, LAKE, lake, listOf, openDatabase, optional, setOf } from './fixtures.ts';

async function twoBranches(classes = [LAKE], documents = [lake('a', { depth: 1, area: 1 })]) {
  const lab = await openDatabase(classes, documents);
  await lab.branch('dev');
  return lab;
}

const places = ({ conflicts }) =>
  conflicts.map(({ documentId, path, kind }) => [documentId, path, kind]);

test('changes to different fields and members merge into one commit with two parents', async () => {
  const lab = await twoBranches([LAKE], [lake('a', { depth: 1, fish: ['eel', 'pike'] })]);
  const theirs = await lab.set('dev', 'Lake/a', { depth: 2, fish: ['pike', 'trout'] });
  const ours = await lab.set('main', 'Lake/a', { area: 9, fish: ['carp', 'eel', 'pike'] });

  const result = await lab.merge('dev');

  expect(result.commit).toMatchObject({
    parents: [ours.id, theirs.id],
    message: 'Merge dev into main',
  });
  expect(await lab.get('main', 'Lake/a')).toEqual({
    name: 'a',
    depth: 2,
    area: 9,
    fish: ['carp', 'pike', 'trout'],
  });
  expect(await result.changes()).toMatchObject([{ before: { depth: 1 }, after: { depth: 2 } }]);
  expect((await lab.merge('dev')).status).toBe('UP_TO_DATE');
});

describe('conflicts', () => {
  async function conflicting() {
    const lab = await twoBranches();
    await lab.set('dev', 'Lake/a', { depth: 2, area: 2 });
    await lab.set('main', 'Lake/a', { depth: 3, area: 3 });
    return lab;
  }

  test('come all at once, and leave the branch as it is', async () => {
    const lab = await conflicting();
    const head = await lab.head('main');
    const sides = { base: 1, ours: 3, theirs: 2, graph: 'INSTANCE' };
    expect(await lab.merge('dev')).toMatchObject({
      status: 'CONFLICT',
      conflicts: [
        { path: ['area'], ...sides },
        { path: ['depth'], ...sides },
      ],
    });
    expect(await lab.head('main')).toBe(head);
  });

  test('are resolved by a side, a value or a preference', async () => {
    const lab = await conflicting();
    const resolutions = [{ documentId: 'Lake/a', path: ['area'], value: 7 }];
    expect(places(await lab.merge('dev', 'main', { resolutions }))).toEqual([
      [iri('Lake/a'), ['depth'], 'BOTH_CHANGED'],
    ]);
    await lab.merge('dev', 'main', { resolutions, prefer: 'THEIRS' });
    expect(await lab.get('main', 'Lake/a')).toEqual({ name: 'a', area: 7, depth: 2 });
  });

  test('a resolution that is invalid, or matches none, is refused', async () => {
    const lab = await conflicting();
    const merge = (resolution) =>
      lab.merge('dev', 'main', {
        prefer: 'OURS',
        resolutions: [{ documentId: 'Lake/a', ...resolution }],
      });
    expect(await merge({ path: ['area'], value: 'wide' })).toMatchObject({
      status: 'INVALID',
      violations: [{ path: ['area'] }],
    });
    await expect(merge({ path: ['fish'], take: 'OURS' })).rejects.toThrow('matches no conflict');
    await expect(merge({ path: ['area'] })).rejects.toThrow('either take or value');
  });

  test('a dry run shows the changes and makes none, and ifHead guards the real one', async () => {
    const lab = await conflicting();
    const ifHead = await lab.head('main');
    const result = await lab.merge('dev', 'main', { prefer: 'THEIRS', dryRun: true });
    expect([result.status, result.commit, await lab.head('main')]).toEqual([
      'MERGED',
      undefined,
      ifHead,
    ]);
    expect(await result.changes()).toMatchObject([{ after: { depth: 2, area: 2 } }]);
    await lab.put('main', lake('b'));
    await expect(lab.merge('dev', 'main', { prefer: 'THEIRS', ifHead })).rejects.toMatchObject({
      code: 'HEAD_MOVED',
    });
  });

  test.each([
    ['OURS', 'OURS', ['Lake/h1']],
    ['THEIRS', 'THEIRS', ['Lake/h2']],
    ['OURS', 'THEIRS', ['Lake/h1', 'Lake/h2']],
    ['THEIRS', 'OURS', []],
  ])('delete against edit is one on each side: %s, %s', async (first, second, left) => {
    const lab = await twoBranches([LAKE], [lake('h1'), lake('h2'), lake('h3')]);
    await lab.remove('dev', 'Lake/h1', 'Lake/h3');
    await lab.set('dev', 'Lake/h2', { depth: 1 });
    await lab.remove('main', 'Lake/h2', 'Lake/h3');
    await lab.set('main', 'Lake/h1', { depth: 1 });
    expect(places(await lab.merge('dev'))).toEqual([
      [iri('Lake/h1'), [], 'DELETED_BY_THEIRS'],
      [iri('Lake/h2'), [], 'DELETED_BY_OURS'],
    ]);
    const resolutions = [
      { documentId: 'Lake/h1', take: first },
      { documentId: 'Lake/h2', take: second },
    ];
    await lab.merge('dev', 'main', { resolutions });
    expect(Object.keys(await lab.contents('main'))).toEqual(left);
  });
});

describe('two valid branches that merge into invalid data', () => {
  test('both clashes of a unique field are reported', async () => {
    const berth = {
      '@type': 'Class',
      '@id': 'Berth',
      sign: 'xsd:string',
      '@metadata': { unique: [['sign']] },
    };
    const lab = await twoBranches([berth], []);
    for (const branch of ['main', 'dev'])
      await lab.put(branch, ...['N7', 'N8'].map((sign) => ({ '@type': 'Berth', sign })));
    const head = await lab.head('main');
    const { status, violations } = await lab.merge('dev');
    expect([status, await lab.head('main')]).toEqual(['INVALID', head]);
    expect(
      violations.map(({ message }) => /sign "(N\d)" must be unique/.exec(message)[1]).sort(),
    ).toEqual(['N7', 'N8']);
  });

  test.each([
    ['main', 'dev'],
    ['dev', 'main'],
  ])('a link to what %s deleted is named', async (deleter, linker) => {
    const classes = [keyed('Category', 'name'), keyed('Product', 'sku', { category: 'Category' })];
    const lab = await twoBranches(classes, [{ '@type': 'Category', name: 'tea' }]);
    await lab.remove(deleter, 'Category/tea');
    await lab.put(linker, { '@type': 'Product', sku: 'p', category: 'Category/tea' });
    expect(await lab.merge('dev')).toMatchObject({
      status: 'INVALID',
      violations: [
        {
          documentId: iri('Product/p'),
          path: ['category'],
          message: expect.stringContaining('Category/tea'),
        },
      ],
    });
  });

  test('a document that lacks a field which the other side made required', async () => {
    const lab = await twoBranches();
    await lab.setSchema('main', [{ ...LAKE, depth: 'xsd:integer' }]);
    await lab.put('dev', lake('b'));
    expect(await lab.merge('dev')).toMatchObject({
      status: 'INVALID',
      violations: [{ documentId: iri('Lake/b'), path: ['depth'] }],
    });
  });
});

describe('schemas', () => {
  const crate = (fields) => [keyed('Crate', 'code', fields)];

  test('a dropped field against its changed type is a conflict', async () => {
    const lab = await twoBranches(crate({ size: optional('xsd:integer') }), []);
    await lab.setSchema('dev', crate({}));
    await lab.setSchema('main', crate({ size: optional('xsd:string') }));
    expect((await lab.merge('dev')).conflicts).toMatchObject([
      { documentId: 'terminusdb:///schema#Crate', graph: 'SCHEMA', path: ['size'] },
    ]);
    await lab.merge('dev', 'main', {
      resolutions: [{ documentId: 'Crate', path: ['size'], take: 'THEIRS' }],
    });
    expect((await lab.database.resolve('main')).schema).toBe(
      (await lab.database.resolve('dev')).schema,
    );
  });

  test('fields that each side added arrive with their values', async () => {
    const lab = await twoBranches(crate({}), [{ '@type': 'Crate', code: 'c' }]);
    for (const [branch, field] of [
      ['dev', 'colour'],
      ['main', 'owner'],
    ]) {
      await lab.setSchema(branch, crate({ [field]: optional('xsd:string') }));
      await lab.set(branch, 'Crate/c', { [field]: branch });
    }
    await lab.merge('dev');
    expect(await lab.get('main', 'Crate/c')).toEqual({ code: 'c', colour: 'dev', owner: 'main' });
  });
});

test('subdocuments merge by key and field, and a list is one value', async () => {
  const line = keyed('Line', 'part', {
    '@subdocument': [],
    count: 'xsd:integer',
    note: optional('xsd:string'),
  });
  const order = (lines, stops = ['mill']) => ({ '@type': 'Order', code: 'o', lines, stops });
  const bolt = { '@type': 'Line', part: 'bolt', count: 1 };
  const lab = await twoBranches(
    [line, keyed('Order', 'code', { lines: setOf('Line'), stops: listOf('xsd:string') })],
    [order([bolt])],
  );
  await lab.put(
    'dev',
    order(
      [
        { ...bolt, count: 2 },
        { ...bolt, part: 'nut' },
      ],
      ['mill', 'quay'],
    ),
  );
  await lab.put('main', order([{ ...bolt, note: 'zinc' }], ['farm', 'mill']));

  expect(places(await lab.merge('dev'))).toEqual([[iri('Order/o'), ['stops'], 'BOTH_CHANGED']]);
  await lab.merge('dev', 'main', { prefer: 'OURS' });
  const { lines } = await lab.get('main', 'Order/o');
  expect(lines.toSorted((a, b) => a.part.localeCompare(b.part))).toMatchObject([
    { part: 'bolt', count: 2, note: 'zinc' },
    { part: 'nut' },
  ]);
});

test('schemaless documents merge key by key', async () => {
  const lab = await openDatabase([]);
  const put = (branch, theme) =>
    lab.write(branch, (one) =>
      one.store([{ '@id': 'config', theme }], { mode: 'upsert', rawJson: true }),
    );
  await put('main', { font: 'serif', size: 1 });
  await lab.branch('dev');
  await put('dev', { font: 'mono', size: 1 });
  await put('main', { font: 'serif', size: 2 });
  await lab.merge('dev');
  expect(await lab.get('main', 'config')).toEqual({ theme: { font: 'mono', size: 2 } });
});

describe('several merge bases', () => {
  async function crissCross(onMain, onDev, resolve = () => ({})) {
    const lab = await twoBranches();
    const [m, d] = [await lab.set('main', 'Lake/a', onMain), await lab.set('dev', 'Lake/a', onDev)];
    await lab.merge(d.id, 'main', resolve());
    await lab.merge(m.id, 'dev', resolve());
    return lab;
  }

  test('are merged first, so later edits of both fields are clean', async () => {
    const lab = await crissCross({ depth: 2 }, { area: 2 });
    await lab.set('dev', 'Lake/a', { depth: 3, area: 3 });
    await lab.merge('dev');
    expect(await lab.get('main', 'Lake/a')).toEqual({ name: 'a', depth: 3, area: 3 });
  });

  test('a conflict that the sides resolved differently comes up again', async () => {
    const lab = await crissCross({ depth: 2 }, { depth: 3 }, () => ({ prefer: 'OURS' }));
    expect((await lab.merge('dev')).conflicts).toMatchObject([
      { path: ['depth'], ours: 2, theirs: 3 },
    ]);
  });
});

describe.each(['MERGE', 'REPLAY'])('merging again by %s', (strategy) => {
  const SQUASHES = [[], ['dev'], ['main'], ['dev', 'main']];

  test.each(SQUASHES.map((sides) => [sides]))(
    'after a squash of %j raises no conflict and undoes nothing',
    async (sides) => {
      const lab = await twoBranches([LAKE], [lake('a', { depth: 1, area: 1 }), lake('old')]);
      await lab.set('dev', 'Lake/a', { depth: 2, area: 2 });
      await lab.put('dev', lake('gone'));
      await lab.put('main', lake('mine'));
      await lab.merge('dev', 'main', { strategy });
      await lab.set('main', 'Lake/a', { depth: 1 });
      await lab.remove('main', 'Lake/gone');
      await lab.set('dev', 'Lake/a', { area: 3 });
      await lab.remove('dev', 'Lake/old');
      for (const branch of sides) await lab.database.squash({ branch });

      expect((await lab.merge('dev', 'main', { strategy })).status).toBe('MERGED');

      const expected = {
        'Lake/a': { name: 'a', depth: 1, area: 3 },
        'Lake/mine': { name: 'mine' },
      };
      expect(await lab.contents('main')).toEqual(expected);
      expect((await lab.merge('dev', 'main', { strategy })).status).toBe('UP_TO_DATE');
      expect((await lab.merge('main', 'dev', { strategy })).status).toBe('MERGED');
      expect(await lab.contents('dev')).toEqual(expected);
    },
  );
});
