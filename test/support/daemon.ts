/** What starting PostgreSQL and PgBouncer has in common. */
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

const NOBODY = 65_534;

/** Options of `spawn`. Both refuse to run as root. */
export const AS_NOBODY = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;

/** Below the ports that the system hands out, so that nothing takes it during a restart. */
export async function freePort() {
  for (;;) {
    const [server, port] = [createServer(), randomInt(15_000, 30_000)];
    try {
      await once(server.listen(port, '127.0.0.1'), 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
}

export const untilLogged = (child, pattern) =>
  new Promise((resolve, reject) => {
    let log = '';
    child.stderr.setEncoding('utf8').on('data', (text) => {
      log = log.slice(-2000) + text;
      if (log.match(pattern)) resolve(undefined);
    });
    child.on('error', reject);
    child.on('exit', () => reject(new Error(`${child.spawnfile} stopped: ${log}`)));
  });
