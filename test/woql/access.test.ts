import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { CLASSES, CONSUMER, FORBIDDEN, openShop, SHOP } from '../access/fixtures.ts';
import { askerOf, W } from './shop.ts';

const note = () => W.insert_document(W.doc({ '@type': 'Note', text: 'Hello' }));
const lake = () => W.add_quad('@schema:Lake', 'rdf:type', 'sys:Class', 'schema');

test('each resource that a query names is authorised, for what is done to it', async () => {
  const { admin, administration, addUser } = await openShop();
  await admin.createDatabase({ ...SHOP, name: 'payroll', classes: CLASSES });
  await administration.createRole('Clerk', [
    'instance_read_access',
    'schema_read_access',
    'instance_write_access',
  ]);
  const reader = askerOf(await addUser('ida', { database: SHOP }, CONSUMER), 'acme/shop');
  const clerk = askerOf(await addUser('jon', { database: SHOP }, 'Clerk'), 'acme/shop');

  expect(await clerk.run(note())).toMatchObject({ inserts: 2 });
  const head = await (await admin.database(SHOP)).resolve('main');
  expect(head).toMatchObject({ user: 'jon', author: 'jon' });
  expect(await reader.rows(W.select('v:Text', W.triple('v:Note', 'text', 'v:Text')))).toEqual([
    ['Hello'],
  ]);
  await expect(reader.run(note())).rejects.toMatchObject(FORBIDDEN);
  for (const [query, options] of [
    [lake()],
    [W.using('acme/payroll', W.star())],
    [W.into('acme/payroll/instance', W.add_triple('a', 'b', 'c'))],
    [W.triple_count('acme/payroll', 'v:Count')],
    [W.using('_commits', W.star())],
    [W.using('_meta', W.star())],
    [W.using('_system', W.star())],
    [{ '@type': 'Call', name: 'salaries' }, { library: 'acme/payroll' }],
  ]) {
    await expect(clerk.run(query, options)).rejects.toMatchObject(FORBIDDEN);
  }
  const names = W.select('v:Name', W.isa('v:User', 'User').triple('v:User', 'name', 'v:Name'));
  expect(await askerOf(admin, '_system').rows(names)).toEqual(
    expect.arrayContaining([['ida'], ['jon']]),
  );
});

test('Get fetches only from an allowed origin, and follows no redirect', async () => {
  const requested = [];
  const server = createServer(({ url }, response) => {
    requested.push(url);
    if (url === '/moved') response.writeHead(302, { location: '/lakes.csv' });
    response.end('name;metres\nSuigetsu;34\n');
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const { rows } = askerOf((await openShop()).admin, 'acme/shop');
  const get = (path) => {
    const query = W.get(W.as('name', 'v:Name').as('metres', 'v:Metres'))
      .remote(origin + path)
      .json();
    return {
      ...query,
      resource: { ...query.resource, options: { separator: ';', convert: true } },
    };
  };

  await expect(rows(get('/lakes.csv'))).rejects.toMatchObject(FORBIDDEN);
  expect(requested).toEqual([]);
  const allowed = { allowedOrigins: [origin] };
  expect(await rows(get('/lakes.csv'), allowed)).toEqual([['Suigetsu', 34]]);
  await expect(rows(get('/moved'), allowed)).rejects.toThrow('status 302');
  expect(requested).toEqual(['/lakes.csv', '/moved']);
});
