import { existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { withConfig } from '../../src/cli/config.ts';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { runVarve, startServerProcess } from '../support/process.ts';
import { postGraphQL } from '../support/server.ts';
import { SHOP } from './fixtures.ts';

function project(files) {
  const cwd = temporaryFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return cwd;
}

test('commands on a folder use the default file, and its data folder', async () => {
  const cwd = project({
    'shop.graphql': SHOP,
    'varve.config.ts': `
      const greeting: string = 'hello';
      export default {
        data: 'kept-here',
        databases: { shop: { extend: (builder) => builder.queryField('hello', (t) => t.string({ resolve: () => greeting })) } },
      };`,
  });
  const run = (...args) => runVarve(args, { cwd });
  expect((await run('classes', 'apply', 'shop', 'shop.graphql')).stderr).toBe('');
  expect(JSON.parse((await run('query', 'shop', '{ hello }')).stdout)).toEqual({
    data: { hello: 'hello' },
  });
  expect((await run('sdl', 'shop')).stdout).toContain('  hello: String\n');
  expect((await run('sdl', 'shop', '--config', '', '--data', 'kept-here')).stdout).not.toContain(
    'hello',
  );
  expect(existsSync(join(cwd, 'varve-data'))).toBe(false);
});

test('two published plugins work from a file, whose limits give way to flags', async () => {
  const cwd = project({
    'shop.graphql': SHOP,
    'own.mjs': `
      import { useOnResolve } from '@envelop/on-resolve';
      import { useResponseCache } from '@graphql-yoga/plugin-response-cache';
      let resolved = 0;
      export default {
        limits: { rows: 1, values: 1 },
        plugins: [
          useResponseCache({ session: (_, { varve }) => varve.cacheKey }),
          useOnResolve(({ info }) => void (resolved += Number(info.fieldName === 'resolved'))),
        ],
        databases: {
          shop: {
            extend: (builder) => builder.queryField('resolved', (t) => t.int({ resolve: () => resolved })),
            hooks: { Prodcut: {} },
          },
        },
      };`,
  });
  symlinkSync(fileAt('node_modules'), join(cwd, 'node_modules'));
  const flags = [
    '--config',
    'own.mjs',
    '--schema',
    'shop.graphql',
    '--database',
    'shop',
    '--max-values',
    '100',
  ];
  const { url, output } = await startServerProcess('data', flags, { cwd });
  const ask = (query) => postGraphQL(`${url}/api/graphql/admin/shop`, query);
  const answers = [
    await ask('{ resolved }'),
    await ask('{ resolved }'),
    await ask('{ again: resolved }'),
  ];
  expect(answers.map(({ data }) => data)).toEqual([{ resolved: 1 }, { resolved: 1 }, { again: 2 }]);
  const two = await ask('mutation { createManyEntry(input: [{text: "a"}, {text: "b"}]) { text } }');
  expect(two.errors[0].message).toMatch(/\b1 /);
  expect(output.stderr).toContain('Prodcut, which is no class on main of admin/shop');
});

test('a secret in a variable leaves the audience that the file asks for', async () => {
  const secret = 'a secret of at least thirty-two bytes';
  const cwd = project({
    'shop.graphql': SHOP,
    'varve.config.mjs': "export default { appJwt: { audience: 'shop' } };",
  });
  const env = { VARVE_APP_JWT_SECRET: secret };
  const { url } = await startServerProcess('data', ['--schema', 'shop.graphql'], { cwd, env });
  const ask = (query, headers?) => postGraphQL(`${url}/api/graphql/admin/dev`, query, {}, headers);
  await ask(`mutation { _setRules(policies: [
    { name: "all", who: "anyone", branches: { main: ["read"] }, classes: { Entry: { read: {} } } }
  ]) { problems } }`);
  async function statusFor(aud) {
    const token = await new SignJWT({ sub: 'ann', aud })
      .setProtectedHeader({ alg: 'HS256' })
      .setExpirationTime('1h')
      .sign(Buffer.from(secret));
    return (await ask('{ Entry { text } }', { Authorization: `Bearer ${token}` })).status;
  }

  expect([await statusFor('shop'), await statusFor('another app')]).toEqual([200, 401]);
});

test.each([
  [false, { afterWrites: undefined }, false],
  [false, { afterWrites: 5 }, { afterWrites: 5 }],
  [{ afterWrites: 9, pauseMs: 1 }, { afterWrites: 5 }, { afterWrites: 5, pauseMs: 1 }],
  [{ afterWrites: 9 }, false, false],
])('compaction of %j in the file and %j from flags is %j', (inFile, flagged, compaction) => {
  const configuration = { compaction: inFile };
  expect(withConfig({ configuration }, { compaction: flagged })).toEqual({ compaction });
});

test('hooks run for commands on a folder, which wait for afterCommit', async () => {
  const cwd = project({
    'notes.graphql': 'type Note @key(fields: ["name"]) { name: String! text: String! }',
    'good.json': '{ "@type": "Note", "name": "a", "text": "LOUD" }',
    'bad.json':
      '[{ "@type": "Note", "name": "b", "text": "fine" }, { "@type": "Note", "name": "c", "text": "" }]',
    'varve.config.mjs': `
      import { setTimeout } from 'node:timers/promises';
      import { VarveError } from ${JSON.stringify(fileAt('src/common/errors.ts'))};
      function beforeWrite({ document }) {
        if (!document.text) throw new VarveError('BAD_INPUT', 'Say something');
        document.text = document.text.toLowerCase();
      }
      async function afterCommit({ changes }) {
        await setTimeout(50);
        console.error('Changed', changes.map(({ after }) => after['@id']).join());
      }
      export default { databases: { notes: { hooks: { Note: { beforeWrite } }, afterCommit } } };`,
  });
  const run = (...args) => runVarve(args, { cwd });
  await run('classes', 'apply', 'notes', 'notes.graphql');

  const good = await run('import', 'notes', 'good.json');
  const bad = await run('import', 'notes', 'bad.json');

  expect(good).toMatchObject({ code: 0, stderr: expect.stringContaining('Changed Note/a') });
  expect(bad).toMatchObject({ code: 1, stderr: expect.stringContaining('Say something') });
  const { stdout } = await run('query', 'notes', '{ Note { name text } }');
  expect(JSON.parse(stdout).data.Note).toEqual([{ name: 'a', text: 'loud' }]);
});

test('a failing call that own code does not await leaves the server running', async () => {
  const cwd = project({
    'shop.graphql': SHOP,
    'varve.config.mjs': `
      export default { databases: { dev: {
        extend(builder) {
          builder.queryField('read', (t) => t.string({ resolve: (_, __, { state }) => void state.list('Nope') }));
          builder.mutationField('write', (t) => t.string({
            resolve: (_, __, { transaction }) => void transaction.update('Entry/none', { set: { text: 'a' } }),
          }));
        },
        afterCommit: () => void Promise.reject(new Error('No mail today')),
      } } };`,
  });
  const { url, stop } = await startServerProcess('data', ['--schema', 'shop.graphql'], { cwd });
  const ask = (query) => postGraphQL(`${url}/api/graphql/admin/dev`, query);

  expect((await ask('mutation { write }')).errors[0].extensions.code).toBe('NOT_FOUND');
  expect((await ask('{ read }')).data).toEqual({ read: null });
  await ask('mutation { createEntry(input: { text: "a" }) { text } }');

  expect((await ask('{ Entry { text } }')).data).toEqual({ Entry: [{ text: 'a' }] });
  const { code, stderr } = await stop();
  expect(code).toBe(0);
  for (const cause of ['Entry/none', 'Nope', 'No mail today']) expect(stderr).toContain(cause);
});

test.each([
  ['varve.config.ts', 'export default {\n  a: 1 b\n};', "2: Expected ','"],
  ['varve.config.mjs', 'export default {\n\n  a: 1 b\n};', "3: Unexpected identifier 'b'"],
  ['varve.config.mjs', "\nimport 'no-such-package';", "2: Cannot find package 'no-such-package'"],
  [
    'varve.config.mjs',
    '// plugns\nexport default {\n  plugns: [],\n};',
    '3: "plugns" is not an option',
  ],
  [
    'varve.config.mjs',
    'export default { databases: {\n a: { hooks: {} },\n b: {\n hooks: [] } } };',
    '4: databases.b.hooks: expected an object',
  ],
  [
    'varve.config.mjs',
    'export default { databases: { a: {\n extend(builder) {\n builder.nope();\n } } } };',
    '3: databases.a.extend: builder.nope is not a function',
  ],
  ['varve.config.mjs', 'export default {\n  data: 5 };', '2: data must be a string'],
  [
    'varve.config.mjs',
    'export default Promise.resolve({\n nope: 1 });',
    '2: "nope" is not an option',
  ],
  ['varve.config.mjs', 'export const plugins = [];', ' Its default export must be an object'],
])('a bad file stops the server with its line and cause: %#', async (name, text, message) => {
  const cwd = project({ [name]: text });
  const { code, stderr } = await runVarve(['serve', '--port', '0'], { cwd });
  expect(stderr).toContain(`error: ${name}:${message}`);
  expect([code, readdirSync(cwd)]).toEqual([1, [name]]);
});
