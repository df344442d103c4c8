/** Two servers: one with the real database, and one for its copies, which have the same name. */
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { open, printJson } from '../../../src/index.ts';
import { Proposals } from '../../../src/review/proposals.ts';
import { Catalog } from '../../../src/versioning/catalog.ts';
import { Repository } from '../../../src/versioning/repository.ts';
import { CHEAP_SCRYPT } from '../../access/fixtures.ts';
import { ADMIN, basic } from '../../support/server.ts';
import { STAFF } from './policies.ts';
import { DATABASE } from './world.ts';

const PASSWORD = 'staff-secret';

/** A stored user of both servers who holds every capability, for proposals that are another's. */
export const CHIEF = { kind: 'stored', name: 'chief' };

/** Without a user, the headers of `admin`. */
export function headersOf(user?) {
  if (!user) return { Authorization: ADMIN };
  if (user.kind === 'stored') return { Authorization: basic(user.name, PASSWORD) };
  return user.kind === 'app'
    ? { Cookie: JSON.stringify({ name: user.name, claims: user.claims }) }
    : {};
}

async function startSide(stack, store?) {
  const data = mkdtempSync(join(tmpdir(), 'varve-test-'));
  stack.defer(() => rmSync(data, { recursive: true, force: true }));
  const faults = [];
  using opening = vi.spyOn(Catalog, 'open');
  const varve = await open({
    ...(store ? { store } : { data }),
    scryptCost: CHEAP_SCRYPT,
    limits: { appRequestsPerSecond: 1e6, appTimeMs: 60_000, timeMs: 60_000 },
    authenticate: ({ headers }) => headers.cookie && JSON.parse(headers.cookie),
    onWarning() {},
    onError: (fault) => faults.push(fault),
  });
  stack.use(varve);
  const catalog = await opening.mock.results[0].value;
  const { errors } = await varve.graphql(
    '_system',
    `mutation {
      _createRole(name: "staff", actions: []) { name }
      staff: _createUser(name: "${STAFF.name}", password: "${PASSWORD}") { name }
      chief: _createUser(name: "${CHIEF.name}", password: "${PASSWORD}") { name }
      some: _grant(user: "${STAFF.name}", scope: "admin", roles: ["staff"])
      all: _grant(user: "${CHIEF.name}", scope: "admin", roles: ["Admin Role"])
    }`,
  );
  if (errors) throw new Error(errors[0].message);
  const api = varve.http();
  const server = createServer((...exchange) => api.handle(...exchange));
  stack.defer(async () => {
    await api.close();
    server.closeAllConnections();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;

  /** The results of an operation: one, or one for each event. */
  async function post(path, { query, variables }, user?) {
    const accept = query.startsWith('subscription') ? 'application/x-ndjson' : 'application/json';
    const headers = { 'Content-Type': 'application/json', Accept: accept, ...headersOf(user) };
    const sent = request(`${url}/api/graphql/${path}`, { method: 'POST', headers });
    const [response] = await once(sent.end(JSON.stringify({ query, variables })), 'response');
    const lines = (await text(response)).split('\n');
    return lines.filter((line) => line !== '' && line !== 'null').map((line) => JSON.parse(line));
  }

  /** As `post`, through the library where that can be done. */
  async function call(path, { query, variables }, user?) {
    const [, branch] = path.split('/local/branch/');
    if (query.startsWith('subscription') || (user && (user.kind !== 'app' || !branch)))
      return post(path, { query, variables }, user);
    const acting =
      user && (await varve.database(DATABASE)).as({ name: user.name, claims: user.claims });
    const result = await (acting
      ? acting.branch(decodeURIComponent(branch)).graphql(query, variables)
      : varve.graphql(path, query, variables));
    return [JSON.parse(printJson(result))];
  }

  async function createDatabase(classes?) {
    const database = await varve.createDatabase(DATABASE, { classes });
    const { id } = await catalog.require(...DATABASE.split('/'));
    return { database, repository: catalog.repository(id) };
  }

  return { varve, faults, url, post, call, createDatabase };
}

/** `store` is the URL of a PostgreSQL store for the real database. The copies are always on SQLite. */
export async function startStage(store?) {
  await using stack = new AsyncDisposableStack();
  const stage = { real: await startSide(stack, store), copies: await startSide(stack) };

  // A subscription has no end. Here it gets one at the branch's head, so that all of its events can be compared.
  const { follow } = Repository.prototype;
  const following = vi.spyOn(Repository.prototype, 'follow');
  stack.use(following);
  following.mockImplementation(async function* (branch, after, signal) {
    await stage.onListening?.();
    const head = await this.refs.requireHead(branch);
    if (await this.archive.commits.isOnChain(head, after)) return;
    for await (const commit of follow.call(this, branch, after, signal)) {
      yield commit;
      if (commit.id === head.id) return;
    }
  });

  // One that watches proposals ends after the first change, whether or not it is told of it.
  const { watch } = Proposals.prototype;
  stack.use(vi.spyOn(Proposals.prototype, 'watch')).mockImplementation(async function (signal) {
    const changes = await watch.call(this, signal);
    return (async function* () {
      if (!(await stage.onListening?.())) return;
      for await (const proposal of changes) return yield proposal;
    })();
  });

  const owned = stack.move();
  return Object.assign(stage, { [Symbol.asyncDispose]: () => owned.disposeAsync() });
}
