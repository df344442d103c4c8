/** One large file, in and out of a server, and a small change of it that is pushed. */
import { createCipheriv, createHash } from 'node:crypto';
import { once } from 'node:events';
import { cp } from 'node:fs/promises';
import { request, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { storeBytes } from './compaction.ts';
import { count, duration, megabytes, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { ADMIN, call, send, startVarve, type Server } from './server.ts';

const MIB = 1024 * 1024;
const FILE_MIB = 1024;
const MOST_MEMORY = 300e6;
const MOST_FOR_CHANGE = 1e6;

/** Bytes that cannot be compressed. With `isChanged`, 1 KB in the middle differs. */
function* content(isChanged: boolean, digest = createHash('sha256')): Generator<Buffer> {
  const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16));
  for (let at = 0; at < FILE_MIB; at++) {
    const piece = cipher.update(Buffer.alloc(MIB));
    if (isChanged && at === FILE_MIB / 2) piece.fill('changed', 0, 1024);
    digest.update(piece);
    yield piece;
  }
}

async function graphql(server: Server, path: string, query: string) {
  const answer = await call('POST', `${server.url}/api/graphql/${path}`, { query });
  const { data, errors } = answer as { data: Record<string, never>; errors?: object[] };
  if (errors) throw new Error(JSON.stringify(errors));
  return Object.values(data)[0]!;
}

/** Uploads the file and commits it. Returns the digest of what was sent. */
async function upload(server: Server, isChanged: boolean): Promise<string> {
  const digest = createHash('sha256');
  const url = `${server.url}/api/files/admin/films?name=film.mp4`;
  const sent = request(url, { method: 'POST', headers: { Authorization: ADMIN } });
  const [[response]] = await Promise.all([
    once(sent, 'response') as Promise<[IncomingMessage]>,
    pipeline(content(isChanged, digest), sent),
  ]);
  const { id } = (await json(response)) as { id: string };
  const write = `mutation { upsertFilm(input: { title: "a", video: "${id}" }) { title } }`;
  await graphql(server, 'admin/films', write);
  return digest.digest('hex');
}

async function download(server: Server, expected: string): Promise<void> {
  const films: { video: { url: string } }[] = await graphql(
    server,
    'admin/films',
    '{ Film { video { url } } }',
  );
  const digest = createHash('sha256');
  for await (const piece of await send('GET', films[0]!.video.url)) digest.update(piece as Buffer);
  if (digest.digest('hex') !== expected) throw new Error('The file came back changed');
}

const row = table(
  'A file of 1 GiB',
  'Step',
  'Time',
  'Processor time of the server',
  'Its peak memory',
);
async function step<T>(name: string, server: Server, work: () => Promise<T>): Promise<T> {
  const before = await server.probe();
  let result!: T;
  const ms = await time(async () => (result = await work()));
  const { processorMs, peakBytes } = await server.probe();
  row(name, duration(ms), duration(processorMs - before.processorMs), megabytes(peakBytes));
  return result;
}

const [folder, copy] = [scratchFolder(), scratchFolder()];
const first = await startVarve(folder);
const classes = JSON.stringify('type Film @key(fields: ["title"]) { title: String! video: File }');
await call('POST', `${first.url}/api/db/admin/films`, { label: 'Films' });
await graphql(first, 'admin/films', `mutation { _applyClasses(sdl: ${classes}) { __typename } }`);
const digest = await step('Upload', first, () => upload(first, false));
await step('Download', first, () => download(first, digest));
const { peakBytes } = await first.probe();
await first.stop();

await cp(folder, copy, { recursive: true });
const [sender, receiver] = [await startVarve(folder), await startVarve(copy)];
const { used } = storeBytes(folder);
const changed = await step('Upload with 1 KB changed', sender, () => upload(sender, true));
const stored = storeBytes(folder).used - used;
const location = `${receiver.url}/admin/films`;
await graphql(
  sender,
  'admin/films/_meta',
  `mutation { _addRemote(name: "origin", location: "${location}") { name } }`,
);
const { bytes: pushed } = await step<{ bytes: number }>('Receiving its push', receiver, () =>
  graphql(
    sender,
    'admin/films/_meta',
    'mutation { _push(remote: "origin", branch: "main") { bytes } }',
  ),
);
await download(receiver, changed);
await Promise.all([sender.stop(), receiver.stop()]);

const target = table('Targets', 'Bytes', 'Measured', 'Under');
const check = (name: string, bytes: number, most: number) =>
  target(name, count(bytes), `${megabytes(most)}: ${verdict(bytes < most)}`);
check('Memory of the server, for the upload and the download', peakBytes, MOST_MEMORY);
check('Stored for the change', stored, MOST_FOR_CHANGE);
check('Pushed for the change', pushed, MOST_FOR_CHANGE);
