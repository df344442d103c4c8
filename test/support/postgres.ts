/** Real PostgreSQL clusters, from the machine's own programs. */
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { AS_NOBODY, freePort, untilLogged } from './daemon.ts';
import { startPgBouncer } from './pgbouncer.ts';
import { findProgram } from './programs.ts';

export const PASSWORD = 'silt-and-clay';

export const INITDB = findProgram('initdb');

/** `settings` are PostgreSQL's own, such as `{ fsync: 'off' }`. `files` go into its data folder. */
export async function startCluster(settings = {}, files = {}) {
  if (!INITDB) throw new Error('PostgreSQL is not installed');
  const folder = mkdtempSync(join(tmpdir(), 'varve-postgres-'));
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  if (AS_NOBODY) chownSync(folder, AS_NOBODY.uid, AS_NOBODY.gid);
  const options = { ...AS_NOBODY, cwd: folder, env: { LC_ALL: 'C' } };
  writeFileSync(passwordFile, PASSWORD);
  const flags = ['--username=varve', `--pwfile=${passwordFile}`, '--auth=scram-sha-256'];
  await promisify(execFile)(INITDB, [data, ...flags, '-E', 'UTF8', '--no-sync'], options);
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(data, name), text, { mode: 0o600 });
    if (AS_NOBODY) chownSync(join(data, name), AS_NOBODY.uid, AS_NOBODY.gid);
  }

  const port = await freePort();
  const sockets = process.platform === 'win32' ? '' : folder;
  const all = {
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: sockets,
    ...settings,
  };
  const args = ['-D', data, ...Object.entries(all).map(([name, value]) => `--${name}=${value}`)];
  let [child, exited] = [];
  const remove = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const quit = () => (child.kill('SIGQUIT'), remove());

  const cluster = {
    url: `postgres://varve:${PASSWORD}@127.0.0.1:${port}/postgres`,
    port,
    sockets,
    start() {
      child = spawn(join(dirname(INITDB), 'postgres'), args, {
        ...options,
        stdio: ['ignore', 'ignore', 'pipe'],
      });
      exited = once(child, 'exit');
      return untilLogged(child, /ready to accept (read-only )?connections/);
    },
    /** `SIGINT` is an orderly stop, and `SIGQUIT` is like a crash. */
    async stop(signal = 'SIGINT') {
      child.kill(signal);
      await exited;
    },
    async close() {
      await cluster.stop('SIGQUIT');
      process.off('exit', quit);
      remove();
    },
  };
  await cluster.start();
  process.once('exit', quit);
  return cluster;
}

/**
 * Vitest's global set-up: the one cluster that the tests of a run share. It never has to recover.
 * With `--mode pgbouncer` they reach it through PgBouncer.
 */
export async function setup(project) {
  const cluster = await startCluster({
    fsync: 'off',
    full_page_writes: 'off',
    max_connections: 500,
  });
  const isPooled = project.vitest.config.mode === 'pgbouncer';
  const pooler = isPooled ? await startPgBouncer(cluster.url) : undefined;
  project.provide('postgresUrl', (pooler ?? cluster).url);
  project.provide('directPostgresUrl', cluster.url);
  return async () => {
    await pooler?.close();
    await cluster.close();
  };
}

export const newSchemaName = () => `test_${randomBytes(8).toString('hex')}`;

/** Runs statements as an operator would, in the store's schema, and returns the rows of the last. */
export async function runSql(url, text) {
  const client = new pg.Client(url.split('?')[0]);
  client.setTypeParser(pg.types.builtins.INT8, Number);
  await client.connect();
  try {
    const schema = new URL(url).searchParams.get('schema') ?? 'varve';
    return (await client.query(`SET LOCAL search_path = ${schema}; ${text}`)).at(-1).rows;
  } finally {
    await client.end();
  }
}
