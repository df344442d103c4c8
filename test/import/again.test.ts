import { describe, expect, test } from 'vitest';
import { INTEGER, lexical, list, optional, RANDOM, STRING, type } from '../model/fixtures.ts';
import { imported, openImporter } from './fixtures.ts';

async function withRows() {
  const importer = await openImporter([
    type('Row', { ...lexical('id'), id: INTEGER, a: STRING, b: optional(STRING), c: list(STRING) }),
    type('Other', { ...lexical('n'), n: INTEGER, row: optional('Row') }),
  ]);
  await importer.bring('a.csv', 'id,a,b,c\n1,x,y,k\n2,p,q,\n3,r,,');
  await importer.database.insert({ '@type': 'Other', n: 1 });
  return importer;
}

test('a document that exists is refused, with its row and the flags that would take it', async () => {
  const { bring } = await withRows();
  await expect(bring('a.csv', 'id,a\n4,z\n1,z')).rejects.toThrow(
    'row 3: Row/1 exists already; give --update, --sync or --replace',
  );
  await expect(bring('a.csv', 'id,a\n1,z\n1,y', { update: true })).rejects.toThrow(
    'row 2 and row 3: Row/1 is given twice',
  );
});

describe('update', () => {
  test.each([
    ['a.csv', 'id,a\n1,z', { a: 'z', b: 'y', c: ['k'] }],
    ['a.csv', 'id,b,c\n1,,', { a: 'x', c: [] }],
    ['a.csv', '_id,b\nRow/1,z', { a: 'x', b: 'z', c: ['k'] }],
    ['a.json', '[{"id": 1, "a": "z"}]', { a: 'z', b: 'y', c: ['k'] }],
    ['a.json', '[{"ID": 1, "b": null}]', { a: 'x', c: ['k'] }],
  ])('%s with %j changes only what it has', async (name, text, fields) => {
    const { bring, rows } = await withRows();
    expect(await bring(name, text, { update: true })).toMatchObject({
      inserted: 0,
      updated: 1,
      deleted: 0,
    });
    const [first, ...others] = await rows('Row');
    expect([first, others.length]).toEqual([{ id: 1, ...fields }, 2]);
  });

  test.each([
    ['lies inside another', [{ n: 1, row: { id: 1, a: 'z' } }], 'Other'],
    [
      'lies inside one that names its class',
      [{ '@type': 'Other', n: 1, row: { id: 1, a: 'z', c: ['k'] } }],
      undefined,
    ],
  ])('keeps the other fields of a document that %s', async (_, objects, type) => {
    const { bring, rows } = await withRows();
    await bring('a.json', JSON.stringify(objects), { update: true, type });
    expect((await rows('Row'))[0]).toEqual({ id: 1, a: 'z', b: 'y', c: ['k'] });
  });

  test('keeps the other fields of a document that waits for a @ref', async () => {
    const { bring, database } = await openImporter([
      type('A', { ...lexical('n'), n: INTEGER, note: optional(STRING), next: optional('A') }),
    ]);
    await database.insert({ '@type': 'A', n: 1, note: 'kept' });
    const objects = [
      { n: 1, next: { '@ref': 'two' } },
      { '@capture': 'two', n: 2 },
    ];
    await bring('a.json', JSON.stringify(objects), { update: true });
    expect(await database.get('A/1')).toMatchObject({ note: 'kept', next: 'A/2' });
  });

  test('inserts what is new, which must be whole', async () => {
    const { bring, rows } = await withRows();
    await expect(bring('a.csv', 'id,b\n1,z\n4,z', { update: true })).rejects.toThrow(
      /^row 3: Row\/4, field a/,
    );
    expect((await rows('Row'))[0].b).toBe('y');
    expect(await bring('a.csv', 'id,a\n1,x\n4,z', { update: true })).toMatchObject({
      inserted: 1,
      updated: 0,
    });
  });
});

test('replace tells what it cleared', async () => {
  const { bring, rows } = await withRows();
  const { notes } = await bring('a.csv', 'id,a\n1,z\n2,z\n3,z', { replace: true });
  expect((await rows('Row'))[0]).toEqual({ id: 1, a: 'z', c: [] });
  expect(notes).toEqual([
    '--replace cleared b in Row/1 and 1 more; --update keeps what a file leaves out',
    '--replace cleared c in Row/1; --update keeps what a file leaves out',
  ]);
});

test('a subdocument with the same content keeps its id, unless the file gives another', async () => {
  const { bring, database } = await openImporter([
    type('Part', { ...RANDOM, '@subdocument': [], size: INTEGER }),
    type('A', { ...lexical('n'), n: INTEGER, part: 'Part' }),
  ]);
  for (const [given, kept] of [
    ['x', 'x'],
    [undefined, 'x'],
    ['y', 'y'],
  ]) {
    const part = { '@id': given && `A/1/part/Part/${given}`, '@type': 'Part', size: 1 };
    await bring('a.json', JSON.stringify({ '@type': 'A', n: 1, part }), { replace: true });
    expect((await database.get('A/1')).part['@id']).toBe(`A/1/part/Part/${kept}`);
  }
});

describe('sync', () => {
  test('commits only the difference, and leaves other classes alone', async () => {
    const { bring, database, rows } = await withRows();
    const text = 'id,a\n1,x\n2,changed\n4,new';
    const result = await bring('a.csv', text, { sync: true });
    expect(result).toMatchObject({ documents: 3, inserted: 1, updated: 1, deleted: 1 });
    expect((await rows('Row')).map(({ id, b }) => [id, b])).toEqual([
      [1, 'y'],
      [2, 'q'],
      [4, undefined],
    ]);
    expect(await database.diff('main~1', 'main')).toHaveLength(3);
    expect(await database.count('Other')).toBe(1);
    expect((await bring('a.csv', text, { sync: true })).commit).toBeUndefined();
  });

  test.each([
    ['id,a\n', /holds no documents/],
    ['id,a\n1,x\nnine,x', /Row 3, column "id"/],
  ])('of %j deletes nothing', async (text, message) => {
    const { bring, rows } = await withRows();
    await expect(bring('a.csv', text, { sync: true, type: 'Row' })).rejects.toThrow(message);
    expect(await rows('Row')).toHaveLength(3);
  });

  test('of schemaless documents leaves those with a class', async () => {
    const { bring, database } = await withRows();
    await bring('a.jsonl', '{"@id":"x","p":1,"q":2}\n{"@id":"y"}', { schemaless: true });
    const result = await bring('a.jsonl', '{"@id":"x","p":3}', { schemaless: true, sync: true });
    expect([result.deleted, await database.count('Row')]).toEqual([1, 3]);
    expect(await database.get('x')).toMatchObject({ p: 3, q: 2 });
  });

  test('of raw JSON leaves plain triples, and the other way round', async () => {
    const { bring, database } = await openImporter();
    const node = (id, predicate) =>
      JSON.stringify({ '@id': id, '@triples': { [predicate]: [{ '@id': 'urn:bob' }] } });
    const options = { schemaless: true, sync: true };
    await bring('a.jsonl', node('ann', 'urn:knows') + node('cy', 'urn:knows'), options);
    expect((await bring('a.jsonl', '{"@id":"x"}', options)).deleted).toBe(0);
    expect((await bring('a.jsonl', node('ann', 'urn:likes'), options)).deleted).toBe(1);
    expect(await database.get('x')).toBeDefined();
    expect(Object.keys((await database.get('ann'))['@triples'])).toEqual([
      'urn:knows',
      'urn:likes',
    ]);
  });

  test('needs a key or ids', async () => {
    await expect(imported('a.csv', 'name\nx', { sync: true })).rejects.toThrow(
      /A has no key.*--key/,
    );
    const { bring } = await openImporter([type('A', { ...RANDOM, name: STRING })]);
    expect((await bring('a.csv', '_id,name\n,new\nA/x,old', { sync: true })).inserted).toBe(2);
  });
});

describe('a key', () => {
  const TEXT = 'Shop,Item no,count,note\nNorth,1,5,\nSouth,1,6,x';

  test('is made of the columns given, and the same command can be run again', async () => {
    const { bring, database } = await openImporter();
    const options = { type: 'Stock', key: ['shop', 'Item no'], sync: true };
    await bring('a.csv', TEXT, options);
    await bring('a.csv', TEXT.replace('6', '7'), options);
    expect(await database.get('Stock/South+1')).toMatchObject({ count: 7 });
    await expect(bring('a.csv', TEXT, { ...options, key: ['count'] })).rejects.toThrow(
      /Stock exists already, with the key Shop, Item_no/,
    );
  });

  test.each([
    ['note', /"note" cannot be the key, as it does not have one plain value in every row/],
    ['size', /"size" cannot be the key, as the file has only "Shop"/],
    ['Item no', /row 2 and row 3: A\/1 is given twice/],
  ])('of %s is refused', async (column, message) => {
    await expect(imported('a.csv', TEXT, { key: [column] })).rejects.toThrow(message);
  });
});

test('a dry run tells what would happen, and stores nothing', async () => {
  const { bring, database } = await withRows();
  const head = await database.head();
  expect(await bring('a.csv', 'id,a\n1,z', { sync: true, dryRun: true })).toMatchObject({
    ...{ updated: 1, deleted: 2, commit: undefined },
    sample: [{ '@id': 'Row/1', a: 'z', b: 'y' }],
  });
  await expect(bring('a.csv', 'n,row\n2,Row/9', { dryRun: true })).rejects.toThrow(
    /^row 2: .*Row\/9/,
  );
  expect(await database.head()).toEqual(head);
});
