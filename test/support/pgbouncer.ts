/** A real PgBouncer in transaction mode. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { AS_NOBODY, freePort, untilLogged } from './daemon.ts';
import { findProgram } from './programs.ts';

const PROGRAM = findProgram('pgbouncer');

export const USES_PGBOUNCER = PROGRAM !== undefined;

/** `url` is `direct`, but leads through it. `settings` are PgBouncer's own. */
export async function startPgBouncer(direct, settings = {}) {
  if (!PROGRAM) throw new Error('pgbouncer is not installed');
  const [url, folder] = [new URL(direct), mkdtempSync(join(tmpdir(), 'varve-pgbouncer-'))];
  const all = {
    listen_addr: '127.0.0.1',
    listen_port: await freePort(),
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: 'users',
    pool_mode: 'transaction',
    max_client_conn: 500,
    // Each transaction gets another connection than the last, so nothing works by luck.
    server_round_robin: 1,
    server_login_retry: 1,
    log_connections: 0,
    log_disconnections: 0,
    ...settings,
  };
  const lines = [
    ...['[databases]', `* = host=${url.hostname} port=${url.port}`, '[pgbouncer]'],
    ...Object.entries(all).map(([name, value]) => `${name} = ${value}`),
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), lines.join('\n'));
  writeFileSync(join(folder, 'users'), `"${url.username}" "${url.password}"\n`);
  chmodSync(folder, 0o755);

  const options = { ...AS_NOBODY, cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] };
  const child = spawn(PROGRAM, ['pgbouncer.ini'], options);
  const exited = once(child, 'exit');
  const quit = () => (child.kill('SIGKILL'), rmSync(folder, { recursive: true, force: true }));
  process.once('exit', quit);
  await untilLogged(child, 'process up');
  url.port = String(all.listen_port);
  return {
    url: url.href,
    async close() {
      process.off('exit', quit);
      quit();
      await exited;
    },
  };
}
