import { existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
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
  ['varve.config.mjs', 'export const plugins = [];', ' Its default export must be an object'],
])('a bad file stops the server with its line and cause: %#', async (name, text, message) => {
  const cwd = project({ [name]: text });
  const { code, stderr } = await runVarve(['serve', '--port', '0'], { cwd });
  expect(stderr).toContain(`error: ${name}:${message}`);
  expect([code, readdirSync(cwd)]).toEqual([1, [name]]);
});
