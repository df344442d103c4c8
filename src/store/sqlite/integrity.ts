/** SQLite's own check of a file. It is one long call, so it gets a thread to itself. */
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';

const CHECK = `
  const { parentPort, workerData } = require('node:worker_threads');
  const file = new (require(workerData.driver))(workerData.path, { fileMustExist: true });
  const found = [];
  try {
    for (const text of file.prepare('PRAGMA integrity_check').pluck().iterate()) found.push(text);
  } catch (error) {
    found.push(error.message);
  } finally {
    file.close();
  }
  parentPort.postMessage(found);`;

export async function checkIntegrity(path: string): Promise<string[]> {
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  const worker = new Worker(CHECK, { eval: true, execArgv: [], workerData: { driver, path } });
  const [found] = (await once(worker, 'message')) as [string[]];
  return found
    .flatMap((text) => text.split('\n'))
    .filter((line) => line !== 'ok' && !line.startsWith('***'));
}
