import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';

test('a second copy of graphql is named as the cause, with the remedy', async () => {
  const folder = temporaryFolder();
  cpSync(
    join(import.meta.dirname, '../../node_modules/graphql'),
    join(folder, 'node_modules/graphql'),
    { recursive: true, filter: (path) => !/__dev__|\.(map|m?ts)$/.test(path) },
  );
  const source = new URL('../../src/', import.meta.url);
  // Varve gets the copy, while Pothos and Yoga keep the installed one.
  const program = `
    import { registerHooks } from 'node:module';
    registerHooks({
      resolve: (name, context, next) =>
        name === 'graphql' && context.parentURL.startsWith('${source}')
          ? next(name, { ...context, parentURL: '${pathToFileURL(folder)}/' })
          : next(name, context),
    });
    const { open } = await import('${source}index.ts');
    await using varve = await open('data');
    const notes = await varve.createDatabase('notes');
    await notes.graphql('{ __typename }').catch((error) => console.log(error.message));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--eval', program], {
    cwd: folder,
  });
  expect(stdout).toMatch(/another copy.*npm dedupe/);
});
