/** A server with the shop, and requests to it. */
import assert from 'node:assert/strict';
import { cpSync, existsSync } from 'node:fs';
import { Connection, type Endpoint } from '../connection.ts';
import { time } from '../measure.ts';
import { removeFolder, scratchFolder } from '../scratch.ts';
import { PASSWORD, startVarve } from '../server.ts';
import { SHOP_FOLDER } from '../settings.ts';
import { keepBusy, varveApi, type Api } from '../traffic.ts';
import { open } from '../varve.ts';
import { randomNumbers } from '../workload.ts';
import { CLASSES, documents, ORDERS } from './data.ts';

const INDEX_TRIES = 10;

export async function load(
  store: string,
  classes = CLASSES,
  all: Iterable<object> = documents(),
): Promise<void> {
  await using varve = await open({ store, adminPassword: PASSWORD });
  await varve.createDatabase('shop', { classes, documents: all });
}

let loaded: string | undefined;

/** A data folder with the shop as it was loaded, which nothing has queried. */
export async function copyOfShop(): Promise<string> {
  if (!loaded) {
    loaded = SHOP_FOLDER ?? scratchFolder();
    if (!SHOP_FOLDER || !existsSync(loaded)) await load(loaded);
  }
  const folder = scratchFolder();
  cpSync(loaded, folder, { recursive: true });
  return folder;
}

/** The folder goes with the server. */
export async function serve(folder: string) {
  const server = await startVarve(folder);
  return {
    server,
    api: varveApi(server),
    async [Symbol.asyncDispose]() {
      await server.stop();
      removeFolder(folder);
    },
  };
}

export type Shop = Awaited<ReturnType<typeof serve>>;

/** An operation that gives its result as `it`, and what that must be. */
export interface Question {
  readonly query: string;
  readonly variables?: object;
  readonly expected: unknown;
}

/** Returns the time until the answer came, and fails if it is wrong. */
export async function ask(
  connection: Connection,
  { query, variables, expected }: Question,
): Promise<number> {
  const body = JSON.stringify({ query, variables });
  let answer = '';
  const taken = await time(async () => (answer = await connection.post(body)));
  const { data, errors } = JSON.parse(answer);
  if (errors) throw new Error(`${JSON.stringify(errors)} for ${body}`);
  assert.deepEqual(data.it, expected);
  return taken;
}

export async function askOnce(endpoint: Endpoint, question: Question): Promise<number> {
  using connection = new Connection(endpoint);
  return await ask(connection, question);
}

export const isOverLimit = (error: unknown) => /LIMIT_EXCEEDED/.test(String(error));

/** While Varve builds an index, one query scans and any other waits. So two are sent at once. */
export async function buildIndexes(endpoint: Endpoint, question: Question): Promise<void> {
  for (let tries = 1; ; tries++) {
    const results = await Promise.allSettled([
      askOnce(endpoint, question),
      askOnce(endpoint, question),
    ]);
    const failure = results.find((result) => result.status === 'rejected');
    if (!failure) return;
    if (tries === INDEX_TRIES || !isOverLimit(failure.reason)) throw failure.reason;
  }
}

const random = randomNumbers();
let serial = 0;

export const setNote = (
  type: 'Order' | 'Customer',
  key: string,
  note = `note ${++serial}`,
): Question => ({
  query: `mutation ($id: ID!, $note: String) { it: update${type}(id: $id, set: {note: $note}) { note } }`,
  variables: { id: `${type}/${key}`, note },
  expected: { note },
});

/** A one-field commit, to any order. */
export const smallWrite = () => setNote('Order', ORDERS[random(ORDERS.length)]!.number);

/** Of 16 writers. */
export async function commitsPerSecond(api: Api, ms: number): Promise<number> {
  const write = async (_: Api, connection: Connection) =>
    void (await ask(connection, smallWrite()));
  return (await keepBusy(api, write, ms)).perSecond;
}
