/** Two real servers for a file's tests, and a database on one with its clone on the other. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { lake, useApi } from '../http/api/fixtures.ts';
import { ADMIN } from '../support/server.ts';

export const AS_ADMIN_THERE = { 'Authorization-Remote': ADMIN };
export const MAIN = { remote: 'origin', remote_branch: 'main' };

export function useTwoServers(optionsHere = {}) {
  const [here, there] = [useApi(optionsHere), useApi()];
  const urlOf = (path) => `${there.server.url}/${path}`;

  /** Returns the path that both databases have. */
  async function cloned(documents = [lake('Van')]) {
    const path = await there.database(documents);
    await here.call(`POST clone/${path}`, { remote_url: urlOf(path) }, AS_ADMIN_THERE);
    return path;
  }
  return { here, there, urlOf, cloned };
}

/** A server of the test's own, which answers as it is told. It keeps the requests that it gets. */
export async function startStandIn(answer) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    answer(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const host = `127.0.0.1:${server.address().port}`;
  return { host, url: `http://${host}`, requests };
}
