/**
 * Follows a page as a reader would, block by block. It does not use Vitest, so scripts can use it too.
 *
 * - `sh` is run, and `sh server` is left running until the next server starts.
 * - `text` must be in what the last commands printed, where `…` stands for the rest of a line.
 * - `LANGUAGE FILE` is written to that file, and `LANGUAGE + FILE` is added to its end.
 */
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const FOLDER_MARK = '\nThe shell is in ';

/** Returns a function that stops it, once it is ready. */
async function startServer(script, options) {
  const server = spawn('sh', ['-ec', script], { ...options, detached: true });
  const closed = once(server, 'close');
  let printed = '';
  await new Promise((resolve, reject) => {
    for (const stream of [server.stdout, server.stderr])
      stream.on('data', (text) => (printed += text).includes('Varve is ready') && resolve());
    closed.then(() => reject(new Error(`${script} stopped:\n${printed}`)));
  });
  return async () => {
    // To the whole group, as Ctrl-C in a terminal does.
    process.kill(-server.pid, 'SIGINT');
    await closed;
  };
}

export async function follow(page, { cwd, env }) {
  let [printed, stopServer] = ['', undefined];
  try {
    for (const [, info, text] of readFileSync(page, 'utf8').matchAll(/^```(.*)\n([^]*?)^```/gm)) {
      const [, ...words] = info.split(' ');
      if (info === 'sh') {
        const script = `${text}printf '${FOLDER_MARK}%s' "$PWD"`;
        const { stdout } = await promisify(execFile)('sh', ['-ec', script], { cwd, env }).catch(
          (error) => {
            throw new Error(`${error.message}\n${error.stdout}`);
          },
        );
        [printed, cwd] = stdout.split(FOLDER_MARK);
      } else if (info === 'sh server') {
        await stopServer?.();
        stopServer = undefined;
        stopServer = await startServer(text, { cwd, env });
      } else if (info === 'text') {
        assert.match(printed, new RegExp(text.split('…').map(RegExp.escape).join('.*')));
      } else if (words.length > 0) {
        (words[0] === '+' ? appendFileSync : writeFileSync)(join(cwd, words.at(-1)), text);
      }
    }
  } finally {
    await stopServer?.();
  }
}
