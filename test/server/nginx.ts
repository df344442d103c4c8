/** Runs the machine's own nginx in the foreground, with all of its files in a temporary folder. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { findProgram } from '../support/programs.ts';

export const NGINX = findProgram('nginx');

/** `site` goes inside the `http` block, and listens on `port`. */
export async function startNginx(site, port) {
  const folder = temporaryFolder();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${paths.join(' ')}\n${site} }`,
  );
  const child = spawn(NGINX, ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const exited = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGKILL');
    await exited;
  });
  await Promise.race([
    vi.waitFor(() => once(connect(port, '127.0.0.1').end(), 'connect'), 30_000),
    exited.then(() => Promise.reject(new Error(`nginx stopped: ${log}`))),
  ]);
}
