/** The requests that TerminusDB's guides teach, from first to last. */
import { expect, test } from 'vitest';
import { COMMIT_INFO, DATA, lake, ok, SIGNED, stored, swap, useApi } from './fixtures.ts';

const api = useApi();
const { call, send } = api;
const CURL = { 'Content-Type': 'application/x-www-form-urlencoded' };

test('branch, commit, diff, merge, squash, travel in time, reset and patch', async () => {
  expect(await call('POST db/admin/survey', '{"label":"Survey"}', CURL)).toEqual(
    ok('DbCreateResponse', { 'api:database_uri': expect.stringMatching(/^terminusdb:\/\/system/) }),
  );
  const db = await api.database();
  const [main, sounding] = [`${db}/local/branch/main`, `${db}/local/branch/sounding`];
  const signed = 'author=ines@example.org&message=Add+the+first+lake';
  expect(await call(`POST document/${main}?${signed}`, lake('Van', 9.75))).toEqual([
    `${DATA}Lake/Van`,
  ]);
  const [first] = await call(`GET log/${main}?count=5`);
  expect(first).toMatchObject({
    author: 'ines@example.org',
    message: 'Add the first lake',
    timestamp: expect.anything(),
    identifier: expect.stringMatching(/^[0-9a-f]{40}$/),
  });

  expect(await call(`POST branch/${sounding}`, { origin: main })).toEqual(ok('BranchResponse'));
  expect(await call(`GET document/${db}/_meta?type=Branch&as_list=true`)).toMatchObject([
    { name: 'main', head: first.identifier },
    { name: 'sounding', head: first.identifier },
  ]);
  await api.put(sounding, lake('Van', 12.5));
  expect(
    await call(`POST diff/${db}`, { before_data_version: 'main', after_data_version: 'sounding' }),
  ).toEqual([{ '@id': 'Lake/Van', depth: swap(9.75, 12.5) }]);
  const merge = { before_commit: 'main', after_commit: 'sounding', ...COMMIT_INFO };
  expect(await call(`POST apply/${main}`, merge)).toEqual(ok('ApplyResponse'));
  expect(await api.list(main)).toEqual([stored(lake('Van', 12.5))]);

  const squashed = await call(`POST squash/${sounding}`, COMMIT_INFO);
  const [only, ...others] = await api.log(sounding);
  expect([squashed['api:commit'], others]).toEqual([`${db}/local/commit/${only.identifier}`, []]);
  const past = await api.list(`${db}/local/commit/${first.identifier}`, 'type=Lake');
  expect(past).toEqual([stored(lake('Van', 9.75))]);

  const back = { commit_descriptor: `${sounding}/commit/${first.identifier}` };
  expect(await call(`POST reset/${sounding}`, back)).toEqual(ok('ResetResponse'));
  expect(await api.list(sounding)).toEqual(past);
  expect(await call(`DELETE branch/${sounding}`)).toEqual(ok('BranchResponse'));
  expect((await call(`GET db/${db}?branches=true`)).branches).toEqual(['main']);

  const before = { ...lake('Van', 12.5), '@id': `${DATA}Lake/Van` };
  const patch = { depth: swap(12.5, 14.25) };
  expect(await call(`POST patch/${main}`, { before, patch })).toEqual(ok('PatchResponse'));
  expect(await api.list(main)).toEqual([stored(lake('Van', 14.25))]);
  expect((await api.log(main))[0].author).toBe('admin');
});

test.each(['main', 'sounding'])(
  'a conflict is settled on %s, and the merge tried again',
  async (where) => {
    const db = await api.database([lake('Van', 9)]);
    const [main, sounding] = [`${db}/local/branch/main`, await api.branch(db, 'sounding')];
    await api.put(sounding, [lake('Van', 14), lake('Ohrid')]);
    expect(
      await call(`POST diff/${db}`, {
        before_data_version: 'main',
        after_data_version: 'sounding',
      }),
    ).toEqual([
      { '@op': 'Insert', '@insert': stored(lake('Ohrid')) },
      { '@id': 'Lake/Van', depth: swap(9, 14) },
    ]);
    await api.put(main, [lake('Van', 12), lake('Tana')]);

    const merge = { before_commit: main, after_commit: sounding, ...COMMIT_INFO };
    const refused = await send(`POST apply/${main}`, merge);
    expect(refused.status).toBe(409);
    expect(refused.body).toMatchObject({
      '@type': 'api:ApplyResponse',
      'api:status': 'api:conflict',
      'api:witnesses': [
        {
          '@id': `${DATA}Lake/Van`,
          depth: { '@op': 'SwapValue', '@before': 9, '@after_left': 12, '@after_right': 14 },
        },
      ],
    });
    expect(await api.ids(main)).toEqual(['Lake/Tana', 'Lake/Van']);

    const settled = stored(lake('Van', where === 'main' ? 14 : 12));
    await call(
      `PUT document/${db}/local/branch/${where}?author=ines&message=Settle:+depth`,
      settled,
    );
    await call(`POST apply/${sounding}`, { ...merge, before_commit: sounding, after_commit: main });
    await call(`POST squash/${sounding}`, COMMIT_INFO);
    expect(await call(`POST apply/${main}`, merge)).toEqual(ok('ApplyResponse'));
    await call(`DELETE branch/${sounding}`);
    expect(await api.list(main)).toEqual([stored(lake('Ohrid')), stored(lake('Tana')), settled]);
  },
);

test('anybody may diff and patch JSON', async () => {
  const [before, after] = [
    { name: 'Ines', post: 'diver', grade: 1 },
    { name: 'Ines', post: 'chief diver', grade: 2 },
  ];
  const anonymous = { Authorization: undefined };
  const patch = await call('POST diff', { before, after }, anonymous);
  expect(patch).toEqual({ grade: swap(1, 2), post: swap('diver', 'chief diver') });
  expect(await call('POST patch', { before, patch }, anonymous)).toEqual(after);
});

test('raw JSON has branches, diffs and a history', async () => {
  expect((await call('GET info'))['api:info'].authority).toBe(
    'terminusdb://system/data/User/admin',
  );
  await call('POST db/admin/gear', { label: 'Gear', comment: 'Field gear — no schema' });
  const [id, iri] = ['gear/K-9', `${DATA}gear/K-9`];
  const corer = (stock, rest = {}) => ({
    '@id': id,
    price: 80.5,
    stock,
    tags: ['steel', 'long'],
    ...rest,
  });
  const at = (message, path = 'admin/gear') =>
    `document/${path}?author=admin&message=${message}&raw_json=true`;

  expect(await call(`POST ${at('Add')}`, corer(4))).toEqual([iri]);
  expect(await call(`GET document/admin/gear?id=${id}&raw_json=true`)).toEqual(corer(4));
  expect(await call(`PUT ${at('Restock')}`, corer(9))).toEqual([id]);
  expect(await send(`DELETE ${at('Remove')}&id=${id}`)).toMatchObject({ status: 204, text: '' });
  expect(await call(`POST ${at('Return')}`, corer(9))).toEqual([iri]);

  const branch = await api.branch('admin/gear', 'new-prices', 'admin/gear/local/branch/main');
  const dearer = corer(9, { price: 95.5, tags: ['steel', 'long', 'new'] });
  expect(await call(`PUT ${at('Raise', branch)}&create=true`, dearer)).toEqual([id]);
  const versions = { before_data_version: 'main', after_data_version: 'new-prices' };
  const added = {
    '@op': 'SwapList',
    '@before': [],
    '@after': ['new'],
    '@rest': { '@op': 'KeepList' },
  };
  const patch = {
    '@id': iri,
    price: swap(80.5, 95.5),
    tags: { '@op': 'CopyList', '@to': 2, '@rest': added },
  };
  expect(await call('POST diff/admin/gear', versions)).toEqual([patch]);
  expect(await call('POST diff/admin/gear', { ...versions, document_id: id })).toEqual(patch);

  await call(`PUT ${at('Count')}`, corer(11));
  const history = await call(`GET history/admin/gear/local/branch/main?id=${id}&diff=true`);
  const insert = (stock) => ({
    '@op': 'Insert',
    '@insert': corer(stock, {
      '@id': iri,
      '@type': 'http://terminusdb.com/schema/sys#JSONDocument',
    }),
  });
  expect(history.map(({ message, diff }) => [message, diff])).toEqual([
    ['Count', { '@id': iri, stock: swap(9, 11) }],
    ['Return', insert(9)],
    ['Remove', undefined],
    ['Restock', { '@id': iri, stock: swap(4, 9) }],
    ['Add', insert(4)],
  ]);
  const log = await call('GET log/admin/gear/local/branch/main?count=3');
  expect(log).toMatchObject(history.slice(0, 3).map(({ identifier }) => ({ identifier })));
  const sinceFirst = { before_data_version: history[4].identifier, after_data_version: 'main' };
  expect(await call('POST diff/admin/gear', { ...sinceFirst, document_id: id })).toEqual({
    '@id': iri,
    stock: swap(4, 11),
  });

  expect(await call('DELETE db/admin/gear')).toEqual(ok('DbDeleteResponse'));
  expect((await send(`POST document/admin/gear?${SIGNED}`, corer(1))).status).toBe(404);
});
