/** The console beside other people: their commits, their branches, and their turn at the browser. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { keyed, listOf, optional, setOf, subdocument } from '../graphql/fixtures.ts';
import { startTestServer } from '../support/server.ts';
import { useBrowser } from './browser.ts';

const visit = useBrowser();
let server;
let count = 0;
beforeAll(async () => void (server = await startTestServer()));
afterAll(() => server.close());

const CLASSES = [
  subdocument('Size', { width: 'xsd:integer', height: 'xsd:integer' }),
  keyed('Tool', {
    name: 'xsd:string',
    price: optional('xsd:decimal'),
    memo: optional('xsd:string'),
    seen: optional('xsd:dateTime'),
    size: optional('Size'),
    tags: setOf('xsd:string'),
    steps: listOf('xsd:string'),
  }),
];
const tool = (name, fields = {}) => ({ '@type': 'Tool', name, steps: [], ...fields });
const ID = 'Tool/chisel';
const EDIT = `view=edit&id=${ID}`;

async function openTools(...tools) {
  const name = `tools${++count}`;
  const db = await server.varve.createDatabase(name, { classes: CLASSES, documents: tools });
  const enter = (address, options?) => visit(`${server.url}/?db=admin/${name}&${address}`, options);
  return { db, enter, path: `admin/${name}` };
}

/** Says no to each question, and returns the list of those asked. */
function refuseQuestions({ page }) {
  const asked = [];
  page.on('dialog', (dialog) => (asked.push(dialog.message()), dialog.dismiss()));
  return asked;
}

async function withConflict() {
  const tools = await openTools(tool('chisel', { price: 1 }));
  await (await tools.db.createBranch('sale')).update(ID, { set: { price: 2 } });
  await tools.db.update(ID, { set: { price: 3 } });
  return tools;
}

test('changes put on top keep what somebody else did to the same fields', async () => {
  const size = { '@type': 'Size', width: 1, height: 1 };
  const { db, enter } = await openTools(
    tool('chisel', { price: 1, size, tags: ['steel'], steps: ['hone', 'oil', 'store'] }),
  );
  const user = await enter(EDIT);
  await user.press('Add to tags');
  await user.type('tags 2', 'new');
  await user.type('steps 1', 'sharpen');
  await user.type('width', ' 7 ');
  await user.type('price', '5');
  await user.type('price', '1');
  const stored = await db.get(ID);
  await db.replace({
    ...stored,
    price: 2,
    size: { ...stored.size, height: 9 },
    tags: ['sale', 'steel'],
    steps: ['hone', 'oil', 'hang'],
  });
  await user.press('Put my changes on top');
  await user.press('Commit');
  await user.isAt(ID);
  expect(await db.get(ID)).toMatchObject({
    price: 2,
    size: { width: 7, height: 9 },
    tags: ['new', 'sale', 'steel'],
    steps: ['sharpen', 'oil', 'hang'],
  });
});

test('a real overlap is shown as a conflict, which the user settles', async () => {
  const { db, enter } = await openTools(tool('chisel', { price: 1 }));
  const user = await enter(EDIT);
  await user.type('price', '5');
  await db.update(ID, { set: { price: 2, memo: 'theirs' } });
  await user.press('Put my changes on top');
  const conflict = user.find('group', `${ID} price`);
  await user.reads(conflict.locator('.number'), ['1', '5', '2']);
  expect(await user.find('button', 'Commit').isDisabled()).toBe(true);
  await conflict.getByRole('radio', { name: 'your changes' }).check();
  await user.press('Put my changes on top');
  await user.press('Commit');
  await user.sees('Version 3');
  await user.find('link', 'Edit').waitFor();
  expect(await db.get(ID)).toMatchObject({ price: 5, memo: 'theirs' });
});

test('an edit keeps the line ends of a text, and Enter in a field commits nothing', async () => {
  const { db, enter } = await openTools(tool('chisel', { memo: 'a\r\nb\nc\r\nd' }));
  const user = await enter(EDIT);
  await user.type('price', '4');
  await user.field('price').press('Enter');
  await user.field('memo').press('Control+End');
  await user.page.keyboard.type('!\ne');
  await user.press('Commit');
  await user.find('link', 'Edit').waitFor();
  expect(await db.get(ID)).toMatchObject({ memo: 'a\r\nb\nc\r\nd!\r\ne' });
  expect(await db.version(ID)).toBe(2);
});

test('Compare merges the branch that it showed, whatever branch is created meanwhile', async () => {
  const { db, enter } = await openTools(tool('chisel', { price: 1 }));
  await (await db.createBranch('winter')).update(ID, { set: { price: 2 } });
  const user = await enter('view=compare');
  await user.sees('Ready to merge');
  await (await db.createBranch('autumn')).update(ID, { set: { price: 3 } });
  await user.reads(user.page.getByLabel('From').locator('option'), ['main', 'autumn', 'winter']);
  await user.press('Merge');
  await user.isAt('Merge winter into main');
  expect(await db.get(ID)).toMatchObject({ price: 2 });
});

test('settled conflicts are not left behind without a question, and a proposal carries them', async () => {
  const { db, enter } = await withConflict();
  const user = await enter('view=compare&from=sale');
  const asked = refuseQuestions(user);
  await user.page.getByRole('radio', { name: 'Another value' }).check();
  await user.type('The other value', '7');
  await user.follow('Branches');
  await user.press('Sign out');
  expect(asked).toHaveLength(2);

  await user.press('Propose');
  await user.press('Commit');
  await user.sees('Committed by admin');
  expect(await db.get(ID)).toMatchObject({ price: 7 });
  expect(await db.aheadBehind('sale')).toMatchObject({ behind: 0 });
});

test('a proposal of choices that do not fit leaves no branch behind', async () => {
  const { db, enter } = await withConflict();
  const user = await enter('view=compare&from=sale');
  await user.page.getByRole('radio', { name: 'Another value' }).check();
  await user.type('The other value', '"cheap"');
  await user.press('Propose');
  await user.sees('Nothing was proposed');
  expect((await db.branches()).map(({ name }) => name)).toEqual(['main', 'sale']);
});

test('a commit of another branch cannot be reverted', async () => {
  const { db, enter } = await withConflict();
  const { id } = await db.branch('sale').head();
  const user = await enter(`view=revert&id=${id}`);
  await user.sees('Nothing to revert');
  await user.switchTo('sale');
  await user.sees('Ready to revert');
});

test.for([
  ['tags:ne:steel', ['Tool/b', 'Tool/c']],
  ['memo:ne:rush', ['Tool/b', 'Tool/c']],
  ['seen:eq:2025-03-03', ['Tool/a', 'Tool/b']],
  ['seen:le:2025-03-03', ['Tool/a', 'Tool/b']],
  ['seen:gt:2025-03-03', ['Tool/c']],
])('the filter %s finds what it says', async ([where, ids]) => {
  const { enter } = await openTools(
    tool('a', { tags: ['steel', 'new'], memo: 'rush', seen: '2025-03-03T00:00:00Z' }),
    tool('b', { tags: ['wood'], memo: 'later', seen: '2025-03-03T23:59:59Z' }),
    tool('c', { seen: '2025-03-04T00:00:00Z' }),
  );
  const user = await enter(`view=documents&class=Tool&where=${where}`);
  await user.reads(user.page.getByRole('link', { name: /^Tool\// }), ids);
});

test("a new tab has the same user, who finds nothing of the last one's in GraphiQL", async () => {
  const { enter, path } = await openTools();
  await server.graphql(
    '_system',
    `mutation {
      _createUser(name: "gus", password: "gus-secret") { name }
      _grant(user: "gus", scope: "${path}", roles: ["Consumer Role"])
    }`,
  );
  const user = await enter('view=classes', { expected: /status of 40[13]/ });
  const { page } = user;
  const stored = () => page.evaluate(() => JSON.stringify([localStorage, sessionStorage]));
  await user.follow('GraphiQL');
  await page.locator('.graphiql-query-editor .view-line').first().click();
  await page.keyboard.insertText('hunter2');
  await expect.poll(stored, { timeout: 60_000 }).toContain('hunter2');
  await user.press('Sign out admin');
  await user.field('User').waitFor();
  expect(await stored()).not.toContain('hunter2');
  await user.signIn('gus', 'gus-secret');
  await user.reads(page.locator('#database option'), [path, '_system']);

  const tab = await page.context().newPage();
  await tab.goto(`${server.url}/?db=${path}`);
  await user.reads(tab.locator('.account .hint'), ['gus']);
});
