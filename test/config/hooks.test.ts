import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open, VarveError } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN } from '../support/server.ts';
import { SHOP, startHooked } from './fixtures.ts';

const shout = ({ document }) => document && { ...document, name: document.name.toUpperCase() };
const CUP = { '@type': 'Product', sku: 'c', name: 'cup' };

const post = (server, path, body) =>
  fetch(`${server.url}/api/${path}`, {
    method: 'POST',
    headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
  });

const literal = (value) =>
  typeof value === 'object'
    ? {
        '@type': 'Value',
        dictionary: {
          '@type': 'DictionaryTemplate',
          data: Object.entries(value).map(([field, one]) => ({
            '@type': 'FieldValuePair',
            field,
            value: literal(one),
          })),
        },
      }
    : { '@type': 'Value', data: { '@type': 'xsd:string', '@value': value } };

test.each(
  Object.entries({
    GraphQL: async ({ ask }) =>
      JSON.stringify(
        await ask('mutation { createProduct(input: {sku: "c", name: "cup"}) { name } }'),
      ),
    HTTP: async ({ server }) =>
      (await post(server, 'document/admin/shop?author=a&message=m', CUP)).text(),
    WOQL: async ({ server }) =>
      (
        await post(server, 'woql/admin/shop', {
          commit_info: { author: 'a', message: 'm' },
          query: { '@type': 'InsertDocument', document: literal(CUP) },
        })
      ).text(),
    'the library': ({ shop }) => shop.insert(CUP).catch(String),
    'an import'({ shop }) {
      const file = join(temporaryFolder(), 'products.csv');
      writeFileSync(file, 'sku,name\nc,cup\n');
      return shop.importFile(file, { type: 'Product' }).catch(String);
    },
  }),
)('beforeWrite refuses or changes a document that comes by %s', async (_, write) => {
  const hooked = await startHooked();
  const { own, shop } = hooked;
  const before = await shop.head();
  own.Product = () => Promise.reject(new VarveError('FORBIDDEN', 'No cups'));
  expect(await write(hooked)).toContain('No cups');
  expect(await shop.head()).toEqual(before);

  own.Product = shout;
  await write(hooked);
  expect(await shop.get('Product/c')).toMatchObject({ name: 'CUP' });
  expect((await shop.head()).parents).toEqual([before.id]);
});

test('it runs once for what a commit does to each document, cascades included', async () => {
  const { own, shop } = await startHooked();
  const seen = [];
  own.Product = own.Maker = ({ before, document, user, branch }) =>
    void seen.push([before?.['@id'], document?.stock, user.name, branch]);
  await shop.transaction(async (transaction) => {
    await transaction.update('Product/b', { increment: { stock: 1 } });
    await transaction.update('Product/b', { increment: { stock: 1 } });
    await transaction.delete(await transaction.insert(CUP));
    await transaction.delete('Maker/ada');
  });
  expect(seen).toEqual([
    ['Maker/ada', undefined, 'admin', 'main'],
    ['Product/a', undefined, 'admin', 'main'],
    ['Product/b', 4, 'admin', 'main'],
  ]);
});

test('answers show its change, also one made in place, and subdocuments keep their ids', async () => {
  const { own, shop, ask } = await startHooked();
  const { parts } = await shop.get('Product/a');
  own.Product = ({ document }) => void (document.note = `${document.stock} left`);
  expect((await shop.update('Product/a', { set: { stock: 7 } })).document).toMatchObject({
    note: '7 left',
    parts,
  });
  expect(
    (await ask('mutation { updateProduct(id: "Product/a", set: {stock: 8}) { note } }')).data,
  ).toEqual({ updateProduct: { note: '8 left' } });
});

test('it comes before validation, which then holds for what it returned', async () => {
  const { own, shop } = await startHooked();
  const nameless = Array.from({ length: 300 }, (_, at) => ({
    '@type': 'Product',
    sku: `n${at}`,
    stock: -1,
  }));
  const codeOf = (write) =>
    write.then(
      () => 'stored',
      (error) => error.violations?.[0].code ?? error.code,
    );
  expect(await codeOf(shop.insert({ ...nameless[0], stock: 1 }))).toBe(
    'required_field_does_not_exist_in_document',
  );
  expect(await codeOf(shop.insert({ '@type': 'Entry' }))).toBe(
    'required_field_does_not_exist_in_document',
  );

  own.Product = ({ document }) => ({ ...document, name: document.sku, stock: 0 });
  expect(await codeOf(shop.insert(nameless))).toBe('stored');
  await expect(shop.insert({ ...CUP, status: 'lost' })).rejects.toThrow('lost');

  for (const change of [
    { stock: -1 },
    { name: undefined },
    { maker: 'Maker/nobody' },
    { sku: 'd' },
    { colour: 'red' },
  ]) {
    own.Product = ({ document }) => ({ ...document, ...change });
    await expect(shop.insert(CUP), JSON.stringify(change)).rejects.toMatchObject({
      code: 'SCHEMA_VIOLATION',
    });
  }
  own.Product = () => true;
  await expect(shop.insert(CUP)).rejects.toThrow('beforeWrite must return nothing, or Product/c');
  expect(await shop.count('Product')).toBe(302);
});

test('what it writes joins the commit and is hooked too, though not for ever', async () => {
  const { own, shop } = await startHooked();
  own.Product = async ({ document, transaction }) => {
    await transaction.update(document['@id'], { increment: { stock: 1 } });
    await transaction.insert({ '@type': 'Entry', text: document.sku });
  };
  own.Entry = ({ document }) => ({ ...document, text: `${document.text}!` });
  await shop.insert(CUP);
  expect((await shop.diff('main~1', 'main')).map(({ after }) => after)).toMatchObject([
    { text: 'c!' },
    { stock: 1 },
  ]);

  own.Entry = async ({ transaction }) =>
    void (await transaction.insert({ '@type': 'Entry', text: 'more' }));
  await expect(shop.insert({ '@type': 'Entry', text: 'first' })).rejects.toMatchObject({
    code: 'LIMIT_EXCEEDED',
  });
});

test("a parent class's hook covers its descendants, and runs first", async () => {
  const append = (letter) => ({
    beforeWrite: ({ document }) => ({ ...document, name: document.name + letter }),
  });
  const databases = { zoo: { hooks: { Cat: append('c'), Animal: append('a') } } };
  await using varve = await open({ data: temporaryFolder(), databases });
  const classes = 'interface Animal { name: String! } type Cat implements Animal { name: String! }';
  const zoo = await varve.createDatabase('zoo', {
    classes,
    documents: { '@type': 'Cat', name: '-' },
  });
  expect(await zoo.list('Cat')).toMatchObject([{ name: '-ac' }]);
});

test('merges, reverts and migrations pass it by, but not the writes beside a migration', async () => {
  const { own, shop } = await startHooked();
  await (await shop.createBranch('side')).insert(CUP);
  await shop.update('Product/b', { set: { stock: 9 } });
  const seen = [];
  own.Product = ({ document }) => void seen.push(document.sku);
  await shop.revert('main');
  await shop.merge('side');
  await shop.transaction(async (transaction) => {
    await transaction.update('Product/a', { set: { stock: 5 } });
    await transaction.migrate([
      { '@type': 'MoveClassProperty', class: 'Product', from: 'name', to: 'title' },
    ]);
    await transaction.update('Product/b', { set: { title: 'New' } });
  });
  expect([seen, (await shop.get('Product/c')).title]).toEqual([['a', 'b'], 'cup']);
});

test('afterCommit is told of each durable move, in order', async () => {
  const { own, shop } = await startHooked({ limits: { rows: 2 } });
  const [seen, reads] = [[], []];
  own.after = ({ commit, branch, changes, hasMoreChanges, database }) => {
    seen.push([branch, commit.message, changes.map(({ change }) => change), hasMoreChanges]);
    reads.push(database.at(commit.id).then((state) => state.count('Entry')));
  };
  const entry = { '@type': 'Entry', text: 'x' };
  const side = await shop.createBranch('side');
  await Promise.all(['one', 'two', 'three'].map((message) => side.insert(entry, { message })));
  await shop.insert({ ...CUP, stock: -1 }).catch(() => {});
  await shop.merge('side', { dryRun: true });
  await shop.update('Product/a', { set: { stock: 1 } });
  await shop.merge('side', { strategy: 'FAST_FORWARD_ONLY' });
  expect(seen).toEqual([
    ...['one', 'two', 'three'].map((message) => ['side', message, ['CREATED'], false]),
    ['main', 'three', ['CREATED', 'CREATED'], true],
  ]);
  expect(await Promise.all(reads)).toEqual([1, 2, 3, 3]);
});

test('afterCommit cannot fail or hold up a write, and closing waits for it', async () => {
  const [errors, gate] = [[], Promise.withResolvers()];
  const messages = [];
  async function afterCommit({ commit: { message } }) {
    if (message === 'throw') throw new Error('No mail today');
    if (message === 'wait') await gate.promise;
    messages.push(message);
  }
  const varve = await open({
    data: temporaryFolder(),
    databases: { shop: { afterCommit } },
    onError: ({ message }) => errors.push(message),
  });
  await expect(
    varve.createDatabase('shop', { classes: SHOP, documents: { '@type': 'Nope' } }),
  ).rejects.toThrow();
  const shop = await varve.createDatabase('shop', { classes: SHOP });
  for (const message of ['throw', 'wait', 'last'])
    await shop.insert({ '@type': 'Entry', text: message }, { message });
  setImmediate(gate.resolve);
  await varve.close();
  expect([errors, messages]).toEqual([['No mail today'], ['Define the classes', 'last', 'wait']]);
});
