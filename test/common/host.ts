/** A program with memory of its own that embeds Varve, and prints what Varve did to its heap. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { syncBuiltinESMExports } from 'node:module';
import { constants, PerformanceObserver } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import v8 from 'node:v8';

const flags = [];
const { setFlagsFromString } = v8;
v8.setFlagsFromString = (flag) => (flags.push(flag), setFlagsFromString(flag));
syncBuiltinESMExports();

let forcedCollections = 0;
new PerformanceObserver((list) => {
  for (const { detail } of list.getEntries())
    if (detail.flags & constants.NODE_PERFORMANCE_GC_FLAGS_FORCED) forcedCollections++;
}).observe({ type: 'gc' });

const buffers = Array.from({ length: 3 }, () => Buffer.alloc(2 ** 30));

const { open } = await import('../../src/index.ts');
const varve = await open(process.argv[2]);
const classes = [{ '@type': 'Class', '@id': 'Note', text: 'xsd:string' }];
const notes = await varve.createDatabase('notes', { classes });
const server = createServer(varve.http().handle).listen(0, '127.0.0.1');
await once(server, 'listening');

async function post(path, body) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}/api/${path}`, {
    method: 'POST',
    headers: { Authorization: `Basic ${btoa('admin:root')}`, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
  });
  return (await response.json()).errors ?? response.status;
}
const text = 'x'.repeat(100_000);
const query = 'mutation ($text: String!) { createNote(input: { text: $text }) { text } }';
const statuses = [
  await post('graphql/admin/notes', { query, variables: { text } }),
  await post('document/admin/notes?author=me&message=Note', { '@type': 'Note', text }),
];

// The collection removes a commit that was read a moment ago.
const draft = await notes.createBranch('draft');
await draft.insert({ '@type': 'Note', text: 'soon gone' });
await draft.list('Note');
await notes.deleteBranch('draft');
const [collected] = await varve.collectGarbage({ database: 'notes', graceDays: 0 });

server.close();
await varve.close();
await sleep(50);
const externalGigabytes = Math.floor(v8.getHeapStatistics().external_memory / 2 ** 30);
const { removedCommits } = collected;
console.log(
  JSON.stringify({ externalGigabytes, statuses, removedCommits, flags, forcedCollections }),
);
buffers.length = 0;
