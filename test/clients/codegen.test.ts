import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { HEADERS, startShop } from './shop.ts';
import { connect } from './urql.ts';

const require = createRequire(import.meta.url);

function run(name, command, args) {
  const manifest = require.resolve(`${name}/package.json`);
  const script = join(dirname(manifest), require(manifest).bin[command]);
  return promisify(execFile)(process.execPath, [script, ...args]).catch((error) => {
    throw new Error(error.stdout + error.stderr);
  });
}

test('operations typed by codegen.ts compile and run', { timeout: 180_000 }, async () => {
  await run('@graphql-codegen/cli', 'graphql-codegen', ['--config', 'codegen.ts']);
  await run('@typescript/native', 'tsc', ['--project', 'test/clients/tsconfig.typed.json']);

  const { addCategory, doubleCheapest } = await import('./typed-operations.ts');
  const client = connect((await startShop()).url, HEADERS);

  expect(await doubleCheapest(client)).toMatchObject({ name: 'Grain size card', price: 7 });
  expect(await addCategory(client, 'maps')).toEqual(['terminusdb:///data/Category/maps']);
});
