/** Keeps a database's classes equal to a file, for development. */
import { unwatchFile, watchFile } from 'node:fs';
import type { Varve } from '../index.ts';
import { withClassFile } from './class-file.ts';
import { faultsOf } from './failure.ts';
import { printSteps } from './print-plan.ts';
import { plain } from './terminal.ts';

/** Polling also sees an editor that saves by replacing the file. */
const POLL_MS = 200;

/** It never drops a value, since saving a file by mistake must not lose data. */
export function applySchema(varve: Varve, database: string, file: string): Promise<void> {
  return withClassFile(file, async (given) => {
    const classes = given.sdl ?? (given.classes as object[]);
    if ((await varve.databases()).some(({ name }) => name === database)) {
      const message = 'Set the schema from its file';
      const { commit, steps } = await (
        await varve.database(database)
      ).applyClasses(classes, { message });
      if (!commit) return;
      console.log(printSteps(steps).join('\n'));
    } else {
      await varve.createDatabase(database, { classes });
    }
    console.log(plain(`The classes of ${database} are now those of ${file}.`));
  });
}

/**
 * Returns a function that stops it. A bad file is reported, and the last good classes stay.
 * `isBehind` says that the file may have changed while nobody watched.
 */
export function watchSchema(
  varve: Varve,
  database: string,
  file: string,
  isBehind = false,
): () => Promise<void> {
  let applying = Promise.resolve();
  const apply = () => {
    applying = applying
      .then(() => applySchema(varve, database, file))
      .catch((error: unknown) =>
        console.error(
          [`error: ${file} was not applied:`, ...faultsOf(error)].map(plain).join('\n'),
        ),
      );
  };
  watchFile(file, { interval: POLL_MS }, apply);
  if (isBehind) apply();
  return () => {
    unwatchFile(file);
    return applying;
  };
}
