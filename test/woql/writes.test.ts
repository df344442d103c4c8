import { expect, test } from 'vitest';
import { withCode } from '../model/fixtures.ts';
import { write } from '../query/open.ts';
import { openShop, product, refusedFor, W } from './shop.ts';

const [X, Y, Z] = ['v:X', 'v:Y', 'v:Z'];
const country = (code) => W.doc({ '@type': 'Country', code });
const ADDRESS = 'Customer/rui/address/Address/Rua';

async function open() {
  const shop = await openShop();
  const read = async (id) => (await shop.rows(W.read_document(id, X)))[0]?.[0];
  return { ...shop, read };
}

test('a query never sees its own writes, and abandoned branches write nothing', async () => {
  const { rows, read } = await open();
  const query = W.and(
    W.member(X, [W.string('IS'), W.string('NO')]),
    W.insert_document(country(X), Y),
    W.not(W.triple(Z, 'code', X)),
    W.not(W.eq(X, W.string('NO'))),
  );
  expect(await rows(query)).toEqual([['IS', 'Country/IS', null]]);
  expect([await read('Country/IS'), await read('Country/NO')]).toEqual([
    expect.anything(),
    undefined,
  ]);
});

test('a write may use a later binding, and a new id; sorting and limits keep writes with their rows', async () => {
  const { rows, read } = await open();
  const notes = W.insert_document(W.doc({ '@type': 'Note', text: Y }), Z)
    .add_triple(Z, 'about', X)
    .isa(X, 'Customer')
    .triple(X, 'name', Y);
  const [[, id], ...others] = await rows(
    W.select(X, Z, W.limit(1, W.order_by(['Y', 'desc'], notes))),
  );
  expect(others).toEqual([]);
  expect(await read(id)).toEqual({
    '@id': id,
    '@type': 'Note',
    text: 'rui',
    about: 'Customer/rui',
  });
  expect(await rows(W.count(Y, W.isa(X, 'Note')))).toEqual([[2]]);
});

test('updating to the same value makes no commit, and needs no author', async () => {
  const { database, run } = await open();
  const { id } = await database.resolve('main');
  const options = { requireCommitInfo: true };
  expect(await run(W.update_triple('Product/sieve', 'price', 9.9), options)).toMatchObject({
    dataVersion: `branch:${id}`,
    inserts: 0,
    deletes: 0,
  });
  await expect(run(W.update_triple('Product/sieve', 'price', 1), options)).rejects.toMatchObject(
    refusedFor('missing_parameter', { parameter: 'author' }),
  );
});

test('triples make, change and remove documents, subdocuments and lists', async () => {
  const { run, read } = await open();
  await run(
    W.add_triple('Country/IS', 'rdf:type', '@schema:Country').add_triple(
      'Country/IS',
      'code',
      W.string('IS'),
    ),
  );
  await run(W.update_triple(ADDRESS, 'country', 'Country/IS'));
  expect((await read('Customer/rui')).address).toMatchObject({
    street: 'Rua',
    country: 'Country/IS',
  });

  const moved = 'Customer/rui/address/Address/Cais';
  await run(
    W.update_triple('Customer/rui', 'address', moved)
      .add_triple(moved, 'rdf:type', '@schema:Address')
      .add_triple(moved, 'street', W.string('Cais'))
      .add_triple(moved, 'country', 'Country/PT'),
  );
  expect([(await read('Customer/rui')).address['@id'], await read(ADDRESS)]).toEqual([
    moved,
    undefined,
  ]);

  await run(
    W.triple('Order/1', 'items', X).triple(X, 'rdf:rest', Y).update_triple('Order/1', 'items', Y),
  );
  expect((await read('Order/1')).items).toEqual(['Product/auger']);

  expect(await run(W.triple('Country/IS', X, Y).delete_triple('Country/IS', X, Y))).toMatchObject({
    deletes: 2,
  });
  expect(await read('Country/IS')).toBeUndefined();
});

test('nuke empties the graph', async () => {
  const { run, rows } = await open();
  const before = await rows(W.star());
  expect(await run(W.nuke())).toMatchObject({ deletes: before.length });
  expect(await rows(W.star())).toEqual([]);
});

test('writes to one document take effect in order', async () => {
  const { run, read } = await open();
  const sieve = (price) => W.update_document(W.doc(product('sieve', price)));
  await run(
    W.and(
      W.add_triple('Product/sieve', 'sizes', 1),
      sieve(1),
      sieve(2),
      W.add_triple('Product/sieve', 'sizes', 2),
    ),
  );
  expect(await read('Product/sieve')).toEqual({
    '@id': 'Product/sieve',
    ...product('sieve', 2, { sizes: [2] }),
  });
  await run(W.and(W.member(X, [1, 2]), W.delete_document('Note/call')));
  await run(
    W.and(
      W.delete_document('Order/2'),
      W.insert_document(
        W.doc({ '@type': 'Order', number: 2, buyer: 'Customer/rui', total: 5, items: [] }),
      ),
    ),
  );
  expect([await read('Note/call'), (await read('Order/2')).total]).toEqual([undefined, 5]);
});

test('a document that was read can be written back under its identifier', async () => {
  const { database, run, read } = await open();
  const { id } = await database.resolve('main');
  expect(
    await run(W.read_document('Customer/aino', X).update_document(X, 'Customer/aino')),
  ).toMatchObject({ dataVersion: `branch:${id}` });
  await run(W.update_document(W.doc({ '@type': 'Note', text: 'Done' }), 'Note/call'));
  expect(await read('Note/call')).toEqual({ '@id': 'Note/call', '@type': 'Note', text: 'Done' });
});

test('a class and its first document can be written together', async () => {
  const { run, read } = await open();
  await run(
    W.and(
      W.insert_document(W.doc({ '@type': 'Lake', '@id': 'Lake/1', depth: 20 })),
      W.add_quad('@schema:Lake', 'rdf:type', 'sys:Class', 'schema'),
      W.add_quad('@schema:Lake', 'depth', 'xsd:integer', 'schema'),
    ),
  );
  expect(await read('Lake/1')).toEqual({ '@id': 'Lake/1', '@type': 'Lake', depth: 20 });
});

const violating = (code) => ({
  code: 'SCHEMA_VIOLATION',
  violations: expect.arrayContaining([withCode(code)]),
});

test.each([
  [
    'an id that exists',
    W.insert_document(country('FI')),
    refusedFor('document_id_already_exists', { documentId: 'terminusdb:///data/Country/FI' }),
  ],
  [
    'one insert twice',
    W.insert_document(country('NO')).insert_document(country('NO')),
    { code: 'ALREADY_EXISTS' },
  ],
  [
    'an update of nothing',
    W.update_document(country('NO')),
    { code: 'NOT_FOUND', ...refusedFor('document_not_found') },
  ],
  ['a deletion of nothing', W.delete_document('Country/NO'), refusedFor('document_not_found')],
  [
    'a deletion of a subdocument',
    W.delete_document(ADDRESS),
    { message: expect.stringContaining('is a subdocument') },
  ],
  [
    'another identifier',
    W.update_document(country('FI'), 'Country/PT'),
    refusedFor('submitted_id_does_not_match_generated_id'),
  ],
  [
    'a free variable in a document',
    W.insert_document(country(X)),
    refusedFor('woql_mode_error', { errorVars: ['X'] }),
  ],
  [
    'an invalid document',
    W.insert_document(W.doc({ '@type': 'Country' }), X),
    violating('required_field_does_not_exist_in_document'),
  ],
  [
    'a second value',
    W.add_triple('Product/sieve', 'price', 1),
    violating('instance_not_cardinality_one'),
  ],
  [
    'a missing value',
    W.delete_triple('Product/sieve', 'price', 9.9),
    violating('required_field_does_not_exist_in_document'),
  ],
  [
    'a subject without a type',
    W.add_triple('Country/NO', 'code', W.string('NO')),
    violating('subject_has_no_type'),
  ],
  [
    'the loss of a type',
    W.delete_triple('Note/call', 'rdf:type', '@schema:Note'),
    violating('subject_has_no_type'),
  ],
  [
    'an unknown type',
    W.update_triple('Note/call', 'rdf:type', '@schema:Memo'),
    violating('unreachable_node'),
  ],
  [
    'a changed key',
    W.update_triple('Person/oma', 'name', W.string('mummo')),
    violating('submitted_id_does_not_match_generated_id'),
  ],
  [
    'a link to nothing',
    W.add_triple('Person/oma', 'parent', 'Person/none'),
    violating('references_untyped_object'),
  ],
  [
    'a deletion of what is needed',
    W.delete_document('Country/FI'),
    { code: 'SCHEMA_VIOLATION', message: expect.stringContaining('"Country/FI" is being deleted') },
  ],
  [
    'a field that the data lacks',
    W.add_quad('@schema:Note', 'due', 'xsd:date', 'schema'),
    { code: 'SCHEMA_VIOLATION' },
  ],
  [
    'a write to the commit graph',
    W.using('_commits', W.delete_document('Branch/main')),
    { code: 'READ_ONLY' },
  ],
  [
    'a second branch',
    W.using('branch/side', W.delete_document('Note/call')),
    { message: expect.stringContaining('one branch') },
  ],
])('%s discards the whole query', async (_, query, error) => {
  const { database, run } = await open();
  const head = await database.resolve('main');
  await database.createBranch('side', 'main');
  await expect(run(W.and(W.insert_document(country('IS')), query))).rejects.toMatchObject(error);
  expect([await database.resolve('main'), await database.resolve('side')]).toEqual([head, head]);
});

test('Using and Into write to another branch; commits and read-only requests refuse', async () => {
  const { database, run } = await open();
  const { id } = await database.resolve('main');
  await database.createBranch('side', 'main');
  const forget = () => W.delete_document('Note/call');
  expect(await run(W.using('branch/side', forget()))).toMatchObject({
    deletes: 3,
    dataVersion: `branch:${id}`,
  });
  const before = await database.resolve('side');
  await run(
    W.into('admin/shop/local/branch/side/instance', W.add_triple('Product/sieve', 'sizes', 1)),
  );
  expect((await database.resolve('side')).parents).toEqual([before.id]);
  for (const options of [{ at: `admin/shop/local/commit/${id}` }, { readOnly: true }]) {
    await expect(run(forget(), options)).rejects.toMatchObject({ code: 'READ_ONLY' });
  }
});

test('queries that race to add one lose no update, and streamed rows never repeat', async () => {
  const { run, read } = await open();
  const birthday = W.triple('Person/oma', 'age', X)
    .eval(W.plus(X, 1), Y)
    .update_triple('Person/oma', 'age', Y);
  const seen = [];
  const stream = { start: () => {}, row: (row) => void seen.push(row.Y['@value']) };
  const results = await Promise.all(Array.from({ length: 8 }, () => run(birthday, { stream })));
  expect((await read('Person/oma')).age).toBe(98);
  expect(seen.sort()).toEqual([91, 92, 93, 94, 95, 96, 97, 98]);
  expect(results.map(({ retries }) => retries).sort()).toEqual([0, 1, 1, 1, 1, 1, 1, 1]);
});

test('a stated data version holds for reads, and for only one of two racing writes', async () => {
  const { run } = await open();
  const { dataVersion } = await run(W.true());
  const inserts = await Promise.allSettled(
    ['IS', 'NO'].map((code) => run(W.insert_document(country(code)), { dataVersion })),
  );
  expect(inserts.map(({ reason }) => reason?.code).sort()).toEqual(['HEAD_MOVED', undefined]);
  await expect(run(W.true(), { dataVersion })).rejects.toMatchObject(
    refusedFor('data_version_mismatch'),
  );
});

test('a query can read a given snapshot, or be one part of a larger commit', async () => {
  const { database, run, rows, read } = await open();
  const view = await database.view('main');
  await write(database, { put: [product('sieve', 1)] });
  expect(await rows(W.triple('Product/sieve', 'price', X), { view })).toEqual([[9.9]]);

  await database.createBranch('side', 'main');
  await database.write('main', { message: 'Both' }, async (transaction) => {
    await transaction.store([product('trowel', 30)], { mode: 'insert' });
    const double = W.triple('Product/trowel', 'price', X)
      .eval(W.times(X, 2), Y)
      .update_triple('Product/trowel', 'price', Y);
    expect(await run(double, { transaction })).toMatchObject({
      inserts: 1,
      deletes: 1,
    });
    expect((await database.resolve('main')).id).toBe(transaction.base.commit.id);
    const elsewhere = W.using('branch/side', W.delete_document('Note/call'));
    await expect(run(elsewhere, { transaction })).rejects.toMatchObject({ code: 'READ_ONLY' });
    await transaction.commit();
  });
  expect((await read('Product/trowel')).price).toBe(60);
});
