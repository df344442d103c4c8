/** One server with many databases, each with classes of its own. */
import { Connection } from '../connection.ts';
import { duration, median, megabytes } from '../measure.ts';
import { scratchFolder } from '../scratch.ts';
import { ADMIN, PASSWORD } from '../server.ts';
import { open } from '../varve.ts';
import { keyedBy } from '../workload.ts';
import { ask, askOnce, serve } from './client.ts';
import { scaled } from './data.ts';
import { atMost, under, type Subject } from './subject.ts';

const DATABASES = scaled(200);
const [CLASSES, FIELDS] = [12, 8];
const ROUNDS = 3;
const [MOST, MOST_BYTES] = [3, 512e6];
const READ = `A read by id in each of ${DATABASES} in turn, against one alone`;
const MEMORY = "The server's peak memory";

const classesOf = (tenant: number) =>
  Array.from({ length: CLASSES }, (_, kind) => ({
    '@type': 'Class',
    '@id': `Kind${kind}`,
    '@key': keyedBy('code'),
    code: 'xsd:string',
    next: { '@type': 'Optional', '@class': `Kind${(kind + 1) % CLASSES}` },
    ...Object.fromEntries(
      Array.from({ length: FIELDS }, (_, at) => [
        `field${at}of${tenant}`,
        { '@type': 'Optional', '@class': at % 2 ? 'xsd:decimal' : 'xsd:string' },
      ]),
    ),
  }));

const byId = (tenant: number) => ({
  query: `{ it: Kind0_by_id(id: "Kind0/c${tenant}") { code } }`,
  expected: { code: `c${tenant}` },
});

async function loadTenants(): Promise<string> {
  const store = scratchFolder();
  await using varve = await open({ store, adminPassword: PASSWORD });
  for (let tenant = 0; tenant < DATABASES; tenant++) {
    const documents = { '@type': 'Kind0', code: `c${tenant}` };
    await varve.createDatabase(`tenant${tenant}`, { classes: classesOf(tenant), documents });
  }
  return store;
}

export const databases: Subject = {
  title: 'Many databases',
  columns: ['Detail', 'Result', 'Target'],
  labels: [READ, MEMORY],
  async run({ row }) {
    await using host = await serve(await loadTenants());
    using stack = new DisposableStack();
    const connections: Connection[] = [];
    const endpointOf = (tenant: number) => ({
      url: `${host.server.url}/api/graphql/admin/tenant${tenant}`,
      authorization: ADMIN,
    });
    const read = (tenant: number) =>
      ask((connections[tenant] ??= stack.use(new Connection(endpointOf(tenant)))), byId(tenant));
    // Building all the schemas may take longer than an idle connection stays open.
    for (let tenant = 0; tenant < DATABASES; tenant++)
      await askOnce(endpointOf(tenant), byId(tenant));
    /** The first round warms up. */
    async function usualTime(tenants: number): Promise<number> {
      const taken = [];
      for (let at = 0; at < (ROUNDS + 1) * DATABASES; at++) taken.push(await read(at % tenants));
      return median(taken.slice(DATABASES));
    }
    const alone = await usualTime(1);
    const all = await usualTime(DATABASES);
    row(READ, `${duration(all)} against ${duration(alone)}`, ...atMost(all / alone, MOST));
    row(MEMORY, '', ...under((await host.server.probe()).peakBytes, MOST_BYTES, megabytes));
  },
};
