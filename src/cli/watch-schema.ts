/** Keeps a database's classes equal to a file, for development. */
import { unwatchFile, watchFile } from 'node:fs';
import type { Varve } from '../index.ts';
import { readClasses } from './files.ts';
import { plain } from './terminal.ts';

/** Polling also sees an editor that saves by replacing the file. */
const POLL_MS = 200;

export async function applySchema(varve: Varve, database: string, file: string): Promise<void> {
  const classes = (await readClasses(file)) as object[];
  if (!(await varve.databases()).some(({ name }) => name === database))
    await varve.createDatabase(database);
  const { commit } = await (
    await varve.database(database)
  ).setSchema(classes, { message: 'Set the schema from its file' });
  if (commit) console.log(plain(`The classes of ${database} are now those of ${file}.`));
}

/** Returns a function that stops it. A bad file is reported, and the last good classes stay. */
export function watchSchema(varve: Varve, database: string, file: string): () => Promise<void> {
  let applying = Promise.resolve();
  watchFile(file, { interval: POLL_MS }, () => {
    applying = applying
      .then(() => applySchema(varve, database, file))
      .catch((error: Error) =>
        console.error(plain(`error: ${file} was not applied: ${error.message}`)),
      );
  });
  return () => {
    unwatchFile(file);
    return applying;
  };
}
