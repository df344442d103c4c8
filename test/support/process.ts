import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

/** Halves the time that Node.js takes to start the command from its source. */
export const COMPILE_CACHE = {
  NODE_COMPILE_CACHE: fileURLToPath(new URL('../../node_modules/.cache/node', import.meta.url)),
};

const MAIN = fileURLToPath(new URL('../../src/cli/main.ts', import.meta.url));

/** Starts the `varve` command. It is killed if it outlives the test. `detached` gives it a process group of its own. */
export function spawnVarve(args, { env, cwd, launcher = [], main = [MAIN], detached } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('VARVE_'));
  const [program, ...words] = [...launcher, process.execPath, ...main, ...args];
  const child = spawn(program, words, {
    env: { ...Object.fromEntries(inherited), ...COMPILE_CACHE, ...env },
    cwd,
    detached,
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  return { child, output, exited };
}

/** Resolves to `{ code, stdout, stderr }`. */
export const runVarve = (args, options?) => spawnVarve(args, options).exited;

/** `varve serve` in a process of its own, on a free port. */
export async function startServerProcess(data, args = [], options?) {
  const { child, output, exited } = spawnVarve(
    ['serve', '--port', '0', '--data', data, ...args],
    options,
  );
  const url = await new Promise((resolve, reject) => {
    child.stdout.on('data', () => {
      const [, ready] = /ready at (\S+)\n/.exec(output.stdout) ?? [];
      if (ready) resolve(ready);
    });
    exited.then(({ stderr }) => reject(new Error(`The server stopped: ${stderr}`)));
  });
  const stop = (signal = 'SIGTERM') => (child.kill(signal), exited);
  /** Needs `detached`. Signals the server's own children too, as a terminal does. */
  const stopGroup = (signal) => (process.kill(-child.pid, signal), exited);
  return { url, stop, stopGroup, output, exited };
}
