import { expect, onTestFinished, test } from 'vitest';
import { ADMIN, startTestServer } from '../support/server.ts';
import { keyed, listOf, optional, setOf } from './fixtures.ts';

const PAGE = keyed('Page', 'name', {
  body: 'xsd:string',
  steps: listOf('xsd:string'),
  stock: 'xsd:decimal',
  seen: optional('xsd:dateTime'),
  titles: setOf('rdf:langString'),
  '@metadata': { varve: { fields: { stock: { merge: 'sum' }, seen: { merge: 'max' } } } },
});
const ID = 'Page/p';

async function openPages() {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  const page = { '@type': 'Page', name: 'p', body: 'a b c', steps: ['mix'], stock: 10 };
  const db = await server.createDatabase('pages', [PAGE], [page]);
  const side = await db.createBranch('side');
  const copy = await server.varve.clone('copy', 'admin/pages');
  async function post(route, body) {
    const headers = { Authorization: ADMIN, 'Content-Type': 'application/json' };
    const request = { method: 'POST', headers, body: JSON.stringify(body) };
    return (await fetch(`${server.url}/api/${route}`, request)).json();
  }
  const mutate = (field, name = 'pages') =>
    server.graphql(`admin/${name}`, `mutation { it: ${field} }`);
  return { db, side, copy, post, mutate };
}

/** Main, the branch and the clone each change another word, add a step and sell one. */
async function openDiverged() {
  const lab = await openPages();
  const edit = (branch, body, step) =>
    branch.update(ID, { set: { body }, add: { steps: [step] }, increment: { stock: -1 } });
  await edit(lab.db, 'A b c', 'main');
  await edit(lab.side, 'a B c', 'side');
  await edit(lab.copy, 'a b C', 'copy');
  return lab;
}

const MERGED = { body: 'A B c', steps: ['mix', 'main', 'side'], stock: 8 };
const PULLED = { body: 'A b C', steps: ['mix', 'copy', 'main'], stock: 8 };

test.each([
  ['_merge(from: "side",', 'db', MERGED],
  ['_merge(from: "side", strategy: REPLAY,', 'db', MERGED],
  ['_cherryPick(commit: "side",', 'db', MERGED],
  ['_rebase(branch: "side", onto: "main",', 'side', MERGED],
  ['_pull(strategy: MERGE,', 'copy', PULLED],
  ['_pull(strategy: REBASE,', 'copy', PULLED],
])(
  '%s …) offers the combined values, and takes them on request',
  async (call, target, expected) => {
    const lab = await openDiverged();
    const run = async (more) => {
      const field = `${call} ${more}) { conflicts { path combined } }`;
      const { data, errors } = await lab.mutate(field, target === 'copy' ? 'copy/_meta' : 'pages');
      expect(errors).toBeUndefined();
      return data.it.conflicts;
    };
    expect(await run('')).toEqual([
      { path: ['body'], combined: expected.body },
      { path: ['steps'], combined: expected.steps },
    ]);
    expect(
      await run(
        `dryRun: true, resolutions: [{documentId: "${ID}", path: ["body"], take: COMBINED}]`,
      ),
    ).toMatchObject([{ path: ['steps'] }]);
    expect(await run('combine: true')).toEqual([]);
    expect(await lab[target].get(ID)).toMatchObject(expected);
  },
);

test('a revert takes back its own words and its own difference', async () => {
  const { db } = await openDiverged();
  await db.update(ID, { set: { body: 'A b C', stock: 4 } });
  expect((await db.revert('main~1')).conflicts).toMatchObject([{ combined: 'a b C' }]);
  await db.revert('main~1', { combine: true });
  expect(await db.get(ID)).toMatchObject({ body: 'a b C', steps: ['mix'], stock: 5 });
});

test('a resolution goes before combine, and combine before prefer', async () => {
  const { db, side } = await openDiverged();
  await db.update(ID, { set: { titles: [{ '@lang': 'de', '@value': 'Eins' }] } });
  await side.update(ID, { set: { titles: [{ '@lang': 'de', '@value': 'Zwei' }] } });
  const resolutions = [{ documentId: ID, path: ['steps'], take: 'OURS' }];
  await db.merge('side', { resolutions, combine: true, prefer: 'THEIRS' });
  expect(await db.get(ID)).toMatchObject({
    body: 'A B c',
    steps: ['mix', 'main'],
    titles: [{ '@value': 'Zwei' }],
  });
});

test('COMBINED is refused where the edits overlap, and as a preference', async () => {
  const { db, side, mutate } = await openDiverged();
  await side.update(ID, { set: { body: 'x B c' } });
  const head = await db.head();
  const { data } = await mutate(
    '_merge(from: "side", combine: true) { conflicts { path combined } }',
  );
  expect(data.it.conflicts).toEqual([{ path: ['body'], combined: null }]);
  for (const more of [`resolutions: [{documentId: "${ID}", take: COMBINED}]`, 'prefer: COMBINED']) {
    const { errors } = await mutate(`_merge(from: "side", ${more}) { status }`);
    expect(errors[0].extensions.code).toBe('BAD_INPUT');
  }
  expect(await db.head()).toEqual(head);
});

test('a proposal commits with the combined values', async () => {
  const { db } = await openDiverged();
  const { id } = await db.proposals.proposeMerge('side');
  await expect(db.proposals.commit(id)).rejects.toMatchObject({ code: 'VALIDATION_INCOMPLETE' });
  await db.proposals.commit(id, { resolutions: [{ documentId: ID, take: 'COMBINED' }] });
  expect(await db.get(ID)).toMatchObject(MERGED);
});

const SIGNED = { commit_info: { author: 'ann', message: 'Merge' } };

test.each([
  ['apply/admin/pages', { before_commit: 'main', after_commit: 'side', ...SIGNED }, 'db', MERGED],
  ['rebase/admin/pages', { rebase_from: 'side' }, 'db', MERGED],
  [
    'pull/admin/copy',
    { remote: 'origin', remote_branch: 'main', strategy: 'MERGE' },
    'copy',
    PULLED,
  ],
])('POST /api/%s combines', async (route, body, target, expected) => {
  const lab = await openDiverged();
  expect(JSON.stringify(await lab.post(route, body))).toContain(`"@combined":"${expected.body}"`);
  expect((await lab.post(route, { ...body, combine: true }))['api:status']).toBe('api:success');
  expect(await lab[target].get(ID)).toMatchObject(expected);
});

test('a difference counts once, however often and whichever way branches merge', async () => {
  const { db, side } = await openPages();
  const sell = (branch, count) => branch.update(ID, { increment: { stock: -count } });
  await sell(db, 1);
  await sell(side, 1);
  await db.createTag('before');
  await db.merge('side');
  await side.merge('before');
  await sell(db, 0.5);
  await sell(side, 2);
  await db.merge('side', { strategy: 'REPLAY' });
  await db.merge('side');
  await side.merge('main');
  expect([(await db.get(ID)).stock, (await side.get(ID)).stock]).toEqual([5.5, 5.5]);
});

test('a rule stays with its field when that is renamed', async () => {
  const { db, side } = await openPages();
  await db.migrate([{ '@type': 'MoveClassProperty', class: 'Page', from: 'stock', to: 'units' }]);
  await db.update(ID, { set: { units: 8, seen: '2024-01-02T00:00:00Z' } });
  await side.update(ID, { set: { stock: 7, seen: '2024-01-01T00:00:00Z' } });
  expect((await db.merge('side')).status).toBe('MERGED');
  expect(await db.get(ID)).toMatchObject({ units: 5, seen: '2024-01-02T00:00:00Z' });
});

test('a migration cannot write a misspelt setting', async () => {
  const { db } = await openPages();
  const metadata = { varve: { fields: { stock: { merg: 'sum' } } } };
  await expect(
    db.migrate([{ '@type': 'ReplaceClassMetadata', class: 'Page', metadata }]),
  ).rejects.toThrow('did you mean "merge"?');
});

test('GraphQL gives a tagged text with and without its language', async () => {
  const { mutate } = await openPages();
  const titles = [
    { lang: 'de', value: 'Seite' },
    { lang: 'en', value: 'Page' },
  ];
  const input = '[{lang: "de", value: "Seite"}, {lang: "en", value: "Page"}]';
  const { data } = await mutate(
    `updatePage(id: "${ID}", set: {titles: ${input}}) { titles _titles_tagged { lang value } }`,
  );
  expect(data.it).toEqual({ titles: ['Seite', 'Page'], _titles_tagged: titles });
});
