import { afterAll, expect, test } from 'vitest';
import { createExample } from '../../src/server/example.ts';
import { startTestServer } from '../support/server.ts';
import { useBrowser } from './browser.ts';

const visit = useBrowser();
const HAMMER = 'view=document&id=Product/hammer';
const EXACT_PRICE = '12345678901234567890.000000000000000001';

// Each test has a server of its own, which must outlive the test's tabs.
const servers = [];
afterAll(() => Promise.all(servers.map((server) => server.close())));

async function openShop() {
  const server = await startTestServer({ adminPassword: 'open sesame' });
  servers.push(server);
  await createExample(server.varve);
  async function ask(query, path = 'admin/shop') {
    const { data, errors } = await server.graphql(path, query);
    expect(errors).toBeUndefined();
    return data;
  }
  async function enter(address, name = 'admin') {
    const user = await visit(`${server.url}/?db=admin/shop&${address}`);
    await user.signIn(name, 'open sesame');
    return user;
  }
  const hammer = async () =>
    (await ask('{ Product_by_id(id: "Product/hammer") { name price stock } }')).Product_by_id;
  return { server, ask, enter, hammer };
}

async function edit(user, values, message, button = 'Commit') {
  await user.follow('Edit');
  for (const [field, text] of Object.entries(values)) await user.type(field, text);
  await user.type('Message', message);
  await user.press(button);
}

test('a user signs in, branches, edits, resolves conflicts, merges and reverts', async () => {
  const { server, ask, hammer } = await openShop();
  const user = await visit(server.url, { expected: /status of 401/ });
  const { page } = user;

  await user.signIn('admin', 'a guess');
  await page.getByRole('alert').waitFor();
  await user.signIn('admin', 'open sesame');
  await page.getByRole('link', { name: 'Field shop' }).click();
  await user.press('New branch');
  await user.type('Name', 'sale');
  await user.press('Create branch');
  await user.find('button', 'Branch or commit: sale').waitFor();

  await user.follow('Product');
  await user.follow('Product/hammer');
  await edit(user, { price: 'cheap', name: 'Sale hammer', stock: '1' }, 'Cut the price');
  await page.locator('[aria-invalid=true]:focus').waitFor();
  expect(await page.locator('[aria-invalid=true]').inputValue()).toBe('cheap');
  await user.type('price', EXACT_PRICE);
  await user.press('Commit');
  await user.sees(EXACT_PRICE, user.find('table', 'Fields'));

  await user.switchTo('main');
  await edit(user, { price: '50', name: 'Steel hammer', stock: '2' }, 'Raise the price');
  await user.sees('Raise the price', user.find('table', 'Fields'));

  await user.follow('Compare');
  const conflict = (field) => user.find('group', `Product/hammer ${field}`);
  await user.reads(conflict('price').locator('.number'), ['44.9', '50', EXACT_PRICE]);
  expect(await user.find('button', 'Merge').isDisabled()).toBe(true);
  await conflict('price').getByRole('radio', { name: 'Theirs' }).check();
  await conflict('name').getByRole('radio', { name: 'Ours' }).check();
  await conflict('stock').getByRole('radio', { name: 'Another value' }).check();
  await user.type('The other value', '3');
  await user.press('Merge');
  await user.isAt('Merge sale into main');

  const merged = await hammer();
  expect([merged.name, String(merged.price), merged.stock]).toEqual([
    'Steel hammer',
    EXACT_PRICE,
    3,
  ]);
  expect((await ask('{ _head { parents { message } } }'))._head.parents).toEqual([
    { message: 'Raise the price' },
    { message: 'Cut the price' },
  ]);

  await user.follow('Revert');
  await user.press('Revert');
  await user.isAt('Revert "Merge sale into main"');
  expect(await hammer()).toEqual({ name: 'Steel hammer', price: 50, stock: 2 });
  expect(await page.evaluate(() => location.href + JSON.stringify(localStorage))).not.toMatch(
    /sesame/,
  );
});

test('conflicts that a first result leaves out are shown once the others are settled', async () => {
  const { ask, enter, hammer } = await openShop();
  const rename = (name, stock) =>
    `mutation { updateProduct(id: "Product/hammer", set: {name: "${name}", stock: ${stock}}) { name } }`;
  await ask('mutation { _createBranch(name: "sale") { name } }');
  await ask(rename('Sale hammer', 1), 'admin/shop/local/branch/sale');
  await ask(rename('Steel hammer', 2));
  const user = await enter('');
  // A real result is cut only after megabytes.
  await user.page.route(/graphql/, async (route) => {
    if (!route.request().postData()?.includes('"dryRun":true')) return route.continue();
    const json = await (await route.fetch()).json();
    json.data.outcome.conflicts.length = 1;
    return route.fulfill({ json });
  });
  await user.switchTo('sale');
  await user.follow('Compare');
  for (const field of ['name', 'stock']) {
    await user
      .find('group', `Product/hammer ${field}`)
      .getByRole('radio', { name: 'Theirs' })
      .check();
    await user.press('Merge');
  }
  await user.isAt('Merge sale into main');
  expect(await hammer()).toMatchObject({ name: 'Sale hammer', stock: 1 });
});

test('an edit of a protected branch becomes a proposal, which another user approves', async () => {
  const { ask, enter, hammer } = await openShop();
  await ask(
    `mutation {
      _createRole(name: "proposer", actions: [branch]) { name }
      _createUser(name: "pia", password: "open sesame") { name }
      _grant(user: "pia", scope: "admin/shop", roles: ["Consumer Role", "proposer"])
    }`,
    '_system',
  );
  await ask(`mutation {
    _protectBranch(name: "main", validators: [{name: "second person", kind: APPROVAL, approvals: 1}]) { name }
  }`);
  const reviewer = await enter('view=proposals');
  await reviewer.sees('No pending proposals');
  await reviewer.sees(/^Live$/);

  const pia = await enter(HAMMER, 'pia');
  await edit(pia, { price: '39.95' }, 'Match the competition', 'Propose');
  await pia.sees('0 of 1 approvals');
  expect(await pia.page.getByRole('main').getByRole('button').allTextContents()).toEqual([
    'Abandon',
  ]);
  expect((await hammer()).price).toBe(44.9);

  await reviewer.follow('Match the competition');
  await reviewer.reads(reviewer.page.locator('.changes td'), ['44.9', '39.95']);
  expect(await reviewer.find('button', 'Commit').isDisabled()).toBe(true);
  await reviewer.press('Approve');
  await reviewer.press('Commit');
  await pia.sees('Committed by admin');
  expect((await hammer()).price).toBe(39.95);

  await reviewer.follow('History');
  await reviewer.follow('Take in a delivery of hammers');
  await reviewer.follow('Revert');
  await reviewer.press('Propose');
  await reviewer.sees('You cannot approve your own proposal');
  await reviewer.reads(reviewer.page.locator('.changes tbody th'), ['stock']);
});

test('the keyboard alone signs in, branches, edits, resolves, merges and approves', async () => {
  const { server, ask, hammer } = await openShop();
  const user = await visit(server.url);
  const { keyboard } = user.page;
  async function use(role, name, key = 'Enter') {
    await user.tabTo(user.find(role, name).first());
    await keyboard.press(key);
  }
  async function submit(values) {
    for (const [label, text] of Object.entries(values)) {
      await user.tabTo(user.field(label));
      await keyboard.press('Control+A');
      await keyboard.type(text);
    }
    await keyboard.press('Enter');
  }

  await submit({ User: 'admin', Password: 'open sesame' });
  await use('link', /Field shop/);
  await use('button', 'New branch');
  await submit({ Name: 'sale' });
  await user.find('button', 'Branch or commit: sale').waitFor();
  await use('link', 'Product');
  await use('link', 'Product/hammer');
  await use('link', 'Edit');
  await submit({ price: '30', Message: 'Cut the price' });
  await user.sees('Cut the price', user.find('table', 'Fields'));

  await ask('mutation { updateProduct(id: "Product/hammer", set: {price: 50}) { price } }');
  await use('link', 'Compare');
  await use('radio', /^Ours/, 'ArrowRight');
  expect(await user.find('radio', /^Theirs/).isChecked()).toBe(true);
  await user.page.locator('button:enabled', { hasText: /^Merge$/ }).waitFor();
  await use('button', 'Merge');
  await user.isAt('Merge sale into main');
  expect((await hammer()).price).toBe(30);

  await ask(
    `mutation {
      _createUser(name: "pia", password: "open sesame") { name }
      _grant(user: "pia", scope: "admin/shop", roles: ["Admin Role"])
    }`,
    '_system',
  );
  await ask(`mutation {
    _protectBranch(name: "main", validators: [{name: "second person", kind: APPROVAL, approvals: 1}]) { name }
  }`);
  await use('link', 'Revert');
  await user.page.locator('button:enabled', { hasText: /^Propose$/ }).waitFor();
  await use('button', 'Propose');
  await user.sees('0 of 1 approvals');
  await use('button', 'Sign out');
  await submit({ User: 'pia', Password: 'open sesame' });
  await use('button', 'Approve');
  await user.page.locator('button:enabled', { hasText: /^Commit$/ }).waitFor();
  await use('button', 'Commit');
  await user.sees('Committed by pia');
  expect((await hammer()).price).toBe(50);
});

test('going back from a changed form asks first', async () => {
  const { enter } = await openShop();
  const user = await enter(HAMMER);
  const { page } = user;
  async function goBack(answer) {
    const answered = page.waitForEvent('dialog').then((dialog) => dialog[answer]());
    await page.evaluate(() => history.back());
    await answered;
  }
  await user.follow('Edit');
  await user.type('name', 'Mine');

  await goBack('dismiss');
  await page.waitForURL(/view=edit/);
  expect(await user.field('name').inputValue()).toBe('Mine');
  await goBack('accept');
  await user.sees('Rock hammer', user.find('table', 'Fields'));
});

test('an edit overwrites no change that was made meanwhile', async () => {
  const { ask, enter, hammer } = await openShop();
  const user = await enter(HAMMER);
  // With the socket cut, only the server's own check can save the other change.
  await user.page.routeWebSocket(/graphql/, () => {});
  await user.page.reload();
  await user.follow('Edit');
  await user.type('name', 'Mine');

  await ask('mutation { updateProduct(id: "Product/hammer", set: {stock: 777}) { stock } }');
  await user.press('Commit');
  await user.sees('777', user.find('region', 'Changed meanwhile'));
  expect((await hammer()).name).toBe('Rock hammer');

  await user.press('Put my changes on top');
  await user.press('Commit');
  await user.find('table', 'Fields').waitFor();
  expect(await hammer()).toMatchObject({ name: 'Mine', stock: 777 });
});

test('the graph follows other branches live, and a commit takes the views back in time', async () => {
  const { ask, enter } = await openShop();
  const user = await enter('');
  await user.sees(/^Live$/);

  await ask('mutation { _createBranch(name: "later") { name } }');
  await ask(
    'mutation { deleteOrder(id: "Order/1001") _commitInfo(message: "From elsewhere") }',
    'admin/shop/local/branch/later',
  );
  await user.sees('From elsewhere', user.find('list', 'Commits'));

  await user.follow('Stock the shelves');
  await user.follow('Browse at this commit');
  await user.follow('Order');
  await user.sees('No Order yet');
  await user.follow('Product');
  await user.follow('Product/hammer');
  await user.sees('42.5');
  expect(await user.find('link', 'Edit').count()).toBe(0);
});

test('users are offered only what they may do, and a public database needs no sign-in', async () => {
  const { server, ask, enter } = await openShop();
  await ask(
    `mutation {
      _createRole(name: "glance", actions: [instance_read_access, schema_read_access]) { name }
      _createUser(name: "gus", password: "open sesame") { name }
      _grant(user: "gus", scope: "admin/shop", roles: ["glance"])
    }`,
    '_system',
  );
  const viewsOf = (user) => user.find('navigation', 'Views').getByRole('link');
  const gus = await enter(HAMMER, 'gus');
  await gus.sees('Rock hammer');
  await gus.reads(viewsOf(gus), ['Documents', 'Proposals', 'Classes', 'GraphiQL']);
  await gus.follow('v1');
  await gus.sees('This is the past');
  await gus.find('article', 'Version 1').waitFor();
  expect(await gus.page.getByRole('main').innerText()).not.toMatch(/Stock the shelves|not allowed/);
  await gus.press('Sign out');
  await gus.isAt('Sign in to Varve');

  await ask('mutation { _updateDatabase(name: "shop", public: true) { name } }', '_system');
  const guest = await visit(`${server.url}/?db=admin/shop&${HAMMER}`);
  await guest.follow('Stock the shelves');
  await guest.find('link', 'Browse at this commit').waitFor();
  expect(await guest.page.getByRole('main').getByRole('button').count()).toBe(0);
  expect(await guest.find('link', 'Revert').count()).toBe(0);
});
