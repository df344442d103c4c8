/**
 * Runs a long statement in a worker thread with its own connection, so that it does not block the
 * event loop.
 */
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';

const SCRIPT = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { driver, path, pragmas, statement } = workerData;
  const outcome = { values: [] };
  let file;
  try {
    file = new (require(driver))(path, { fileMustExist: true });
    for (const pragma of pragmas) file.pragma(pragma);
    const prepared = file.prepare(statement);
    if (!prepared.reader) prepared.run();
    else for (const value of prepared.pluck().iterate()) outcome.values.push(value);
  } catch ({ message, code }) {
    outcome.failure = { message, code };
  } finally {
    file?.close();
  }
  parentPort.postMessage(outcome);`;

interface Outcome {
  /** The first column of each row that the statement returned. */
  readonly values: string[];
  readonly failure?: { readonly message: string; readonly code?: string };
}

export async function runOffThread(path: string, statement: string, pragmas: string[] = []) {
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const workerData = { driver, path, pragmas, statement };
  const worker = new Worker(SCRIPT, { eval: true, execArgv: [], workerData });
  const [{ values, failure }] = (await once(worker, 'message')) as [Outcome];
  return { values, error: failure && new Sqlite.SqliteError(failure.message, failure.code ?? '') };
}
