/** What people turn to WOQL for, written with TerminusDB's own query builder. */
import { expect, test } from 'vitest';
import { createDatabase, write } from '../query/open.ts';
import { CLASSES, customer, openShop, product, W } from './shop.ts';

test('order total per country', async () => {
  const { run } = await openShop();
  const sales = W.triple('v:Order', 'buyer', 'v:Buyer')
    .triple('v:Buyer', 'address', 'v:Address')
    .triple('v:Address', 'country', 'v:Country')
    .triple('v:Order', 'total', 'v:Amount');
  const query = W.select(
    'v:Country',
    'v:Total',
    W.and(W.group_by('Country', 'Amount', 'v:Amounts', sales), W.sum('v:Amounts', 'v:Total')),
  );
  expect(await run(query)).toMatchObject({
    variables: ['Country', 'Total'],
    bindings: [
      { Country: 'Country/FI', Total: { '@type': 'xsd:decimal', '@value': 0.3 } },
      { Country: 'Country/PT', Total: { '@type': 'xsd:decimal', '@value': 130.4 } },
    ],
    inserts: 0,
    deletes: 0,
  });
});

test('all ancestors', async () => {
  const { rows } = await openShop();
  const query = W.path('Customer/aino', 'parent+', 'v:Ancestor').triple(
    'v:Ancestor',
    'name',
    'v:Name',
  );
  expect(await rows(query)).toEqual([
    ['Person/pekka', 'pekka'],
    ['Person/oma', 'oma'],
  ]);
});

test('products whose price rose in the last commit', async () => {
  const { database, rows } = await openShop();
  await write(database, {
    put: [product('auger', 99), product('sieve', 12), product('trowel', 30)],
  });
  const query = W.and(
    W.added_triple('v:Product', 'price', 'v:New'),
    W.removed_triple('v:Product', 'price', 'v:Old'),
    W.greater('v:New', 'v:Old'),
  );
  expect(await rows(query)).toEqual([['Product/sieve', 12, 9.9]]);
});

test('fields that link to a Customer, in the data and in the schema', async () => {
  const { rows } = await openShop();
  const links = W.triple('v:Document', 'v:Field', 'v:Target').isa('v:Target', 'Customer');
  expect((await rows(W.select('v:Document', 'v:Field', links))).sort()).toEqual([
    ['Note/call', '@schema:about'],
    ['Order/1', '@schema:buyer'],
    ['Order/2', '@schema:buyer'],
    ['Order/3', '@schema:buyer'],
  ]);
  const ranges = W.and(
    W.quad('v:Class', 'rdf:type', 'sys:Class', 'schema'),
    W.quad('v:Class', 'v:Field', 'v:Range', 'schema'),
    W.or(
      W.eq('v:Range', '@schema:Customer'),
      W.quad('v:Range', 'sys:class', '@schema:Customer', 'schema'),
    ),
  );
  expect(await rows(W.select('v:Class', 'v:Field', ranges))).toEqual([
    ['@schema:Note', '@schema:about'],
    ['@schema:Order', '@schema:buyer'],
  ]);
});

test('the properties of a document', async () => {
  const { rows } = await openShop();
  expect(await rows(W.triple('Country/FI', 'v:Property', 'v:Value'))).toEqual([
    ['rdf:type', '@schema:Country'],
    ['@schema:code', 'FI'],
  ]);
});

test('an address at an old commit, beside the present one', async () => {
  const { database, rows } = await openShop();
  const { id } = await database.resolve('main');
  await write(database, { put: [customer('rui', 'Cais', 'PT')] });
  const street = (name) => W.path('Customer/rui', 'address,street', name);
  expect(await rows(street('v:Then'), { at: `admin/shop/local/commit/${id}` })).toEqual([['Rua']]);
  expect(await rows(W.and(W.using(`commit/${id}`, street('v:Then')), street('v:Now')))).toEqual([
    ['Rua', 'Cais'],
  ]);
});

test('a conditional update', async () => {
  const { database, run, rows } = await openShop();
  const before = await database.resolve('main');
  const discount = W.and(
    W.triple('v:Product', 'price', 'v:Old'),
    W.greater('v:Old', 100),
    W.eval(W.times('v:Old', 0.9), 'v:New'),
    W.update_triple('v:Product', 'price', 'v:New'),
  );
  const result = await run(discount, { author: 'aino', message: 'Sale' });
  const commit = await database.resolve('main');
  expect(result).toMatchObject({
    inserts: 1,
    deletes: 1,
    retries: 0,
    dataVersion: `branch:${commit.id}`,
  });
  expect(commit).toMatchObject({ author: 'aino', message: 'Sale', parents: [before.id] });
  expect(await rows(W.triple('v:Product', 'price', 'v:Price'))).toEqual([
    ['Product/auger', 108.45],
    ['Product/sieve', 9.9],
  ]);
});

test('what a branch has that main lacks, and a join across databases', async () => {
  const { service, database, rows } = await openShop();
  await database.createBranch('spring', 'main');
  await write(database, { branch: 'spring', put: [product('trowel', 30)] });
  const named = () => W.triple('v:Product', 'price', 'v:Price');
  expect(await rows(W.and(W.using('branch/spring', named()), W.not(named())))).toEqual([
    ['Product/trowel', 30],
  ]);

  await createDatabase(service, CLASSES, [product('sieve', 8)], 'rival');
  const both = W.and(
    W.using('admin/shop', named()),
    W.using('admin/rival', W.triple('v:Product', 'price', 'v:Theirs')),
  );
  expect(await rows(both, { at: null })).toEqual([['Product/sieve', 9.9, 8]]);
});

test('the log, from the commit graph', async () => {
  const { rows } = await openShop();
  const log = W.and(
    W.triple('v:Branch', 'name', W.string('main')),
    W.path('v:Branch', 'head,parent*', 'v:Commit'),
    W.triple('v:Commit', 'message', 'v:Message'),
  );
  expect(await rows(W.select('v:Message', W.using('_commits', log)))).toEqual([
    ['Write'],
    ['Define the classes'],
  ]);
  const added = W.triple(
    'v:Commit',
    'instance_added',
    W.string('terminusdb:///data/Order/1'),
  ).triple('v:Commit', 'message', 'v:Message');
  expect(await rows(W.select('v:Message', added), { at: 'admin/shop/local/_commits' })).toEqual([
    ['Write'],
  ]);
});
