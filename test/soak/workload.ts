/** Clients that keep a server busy until it dies, and the record of what it has promised them. */
import { expect } from 'vitest';
import { noise } from '../maintenance/fixtures.ts';
import { ADMIN, postGraphQL } from '../support/server.ts';
import { keyed } from '../versioning/fixtures.ts';

export const IS_FULL = process.env.npm_lifecycle_event === 'soak';

export const CLASSES = [
  keyed('Entry', 'key', { group: 'xsd:string', note: 'xsd:string' }),
  keyed('Counter', 'name', { count: 'xsd:integer' }),
];
export const COUNTER = { '@type': 'Counter', name: 'writes', count: 0 };

/** Enough to be staged in transactions of its own. */
const UPLOADED = 2100;

/** Entries that one commit writes together. */
const group = (name, size, length = 40) =>
  Array.from({ length: size }, (_, index) => ({
    key: `${name}-${index}`,
    group: name,
    note: noise(`${name} ${index}`, length),
  }));
const typed = (entries) => entries.map((entry) => ({ '@type': 'Entry', ...entry }));

class Refusal extends Error {}

export class Workload {
  /** The groups that must be there, by `database branch`, and the commits that must be. */
  #promised = new Map();
  #commits = new Set();
  #serial = 0;
  #source;
  /** How many of each kind have been acknowledged, and which kinds are under way. */
  acknowledged = { write: 0, merge: 0, upload: 0, push: 0, receive: 0, collection: 0 };
  busy = new Set();

  /** `source` is a database of this process, which pushes to the server. */
  constructor(source) {
    this.#source = source;
  }

  /** Resolves once the server is dead. Any refusal, or any failure before that, is an error. */
  async run(url, isKilled) {
    const clients = [
      this.#write,
      this.#write,
      this.#merge,
      this.#upload,
      this.#push,
      this.#receive,
      this.#collect,
    ];
    await this.#source.remotes.set('server', `${url}/admin/inbox`);
    await Promise.all(
      clients.map(async (client) => {
        try {
          while (!isKilled()) await client.call(this, url);
        } catch (error) {
          if (error instanceof Refusal || !isKilled()) throw error;
        }
      }),
    );
    this.busy.clear();
  }

  /** Every acknowledged commit is there, and no commit is there in part. */
  async check(varve) {
    const found = new Map();
    for (const { name } of await varve.databases()) {
      const database = await varve.database(name);
      for (const { name: branch } of await database.branches()) {
        const state = await database.at(branch);
        const sizes = new Map();
        for (const entry of (await state.classes()).some((one) => one['@id'] === 'Entry')
          ? await state.list('Entry')
          : []) {
          sizes.set(entry.group, (sizes.get(entry.group) ?? 0) + 1);
        }
        expect(
          [...sizes].filter(([one, size]) => size !== (one.startsWith('upload') ? UPLOADED : 2)),
        ).toEqual([]);
        const writes = [...sizes.keys()].filter((one) => one.startsWith('write')).length;
        expect((await state.get('Counter/writes'))?.count ?? 0).toBe(writes);
        found.set(`${name} ${branch}`, sizes);
      }
    }
    for (const [place, groups] of this.#promised) {
      expect([place, [...groups].filter((one) => !found.get(place)?.has(one))]).toEqual([
        place,
        [],
      ]);
    }
    const main = await varve.database('main');
    const log = new Set((await main.log()).map(({ id }) => id));
    expect([...this.#commits].filter((id) => !log.has(id))).toEqual([]);
    expect((await varve.verify()).faults).toEqual([]);

    // Leaves garbage for the next round.
    for (const { name } of await main.branches()) {
      if (name === 'main') continue;
      this.#promised.delete(`admin/main ${name}`);
      await main.deleteBranch(name);
    }
  }

  async #write(url) {
    const name = `write${++this.#serial}`;
    const mutation = `mutation ($a: Entry_Input!, $b: Entry_Input!) { a: createEntry(input: $a) { key }
      updateCounter(id: "Counter/writes", increment: { count: 1 }) { count } b: createEntry(input: $b) { key } }`;
    const [a, b] = group(name, 2);
    const { headers } = await this.#during('write', () => ask(url, 'main', mutation, { a, b }));
    this.#promise('admin/main main', name);
    this.#commits.add(headers.get('TerminusDB-Data-Version').split(':')[1]);
  }

  #merge(url) {
    return this.#onBranch(url, 'merge', async (name) => {
      await upload(url, name, group(name, 2, 1500));
      this.#promise(`admin/main ${name}`, name);
      const merge = `mutation { _merge(from: "${name}") { commit { identifier } } }`;
      const { data } = await this.#during('merge', () => ask(url, 'main', merge));
      this.#promise('admin/main main', name);
      this.#commits.add(data._merge.commit.identifier);
    });
  }

  #upload(url) {
    return this.#onBranch(url, 'upload', async (name) => {
      await this.#during('upload', () => upload(url, name, group(name, UPLOADED, 520)));
      this.#promise(`admin/main ${name}`, name);
    });
  }

  /** The server sends, to another of its databases. */
  async #push(url) {
    const groups = [...(this.#promised.get('admin/main main') ?? [])];
    await this.#during('push', () => ask(url, 'main/_meta', 'mutation { _push { changed } }'));
    this.#promise('admin/mirror main', ...groups);
  }

  async #receive() {
    const name = `received${++this.#serial}`;
    await this.#source.insert(typed(group(name, 2)));
    const push = () =>
      this.#source.push({ remote: 'server', authorization: ADMIN }).catch((error) => {
        throw error.code === 'REMOTE_FAILURE' ? error : new Refusal(error.message);
      });
    await this.#during('receive', push);
    this.#promise('admin/inbox main', name);
  }

  async #collect(url) {
    const mutation = 'mutation { _collectGarbage(graceDays: 0) { removedCommits } }';
    const names = ['main', 'mirror', 'main', 'inbox'];
    const name = names[this.acknowledged.collection % names.length];
    await this.#during('collection', () => ask(url, `${name}/_meta`, mutation));
  }

  async #onBranch(url, kind, work) {
    const name = `${kind}${++this.#serial}`;
    await ask(url, 'main', `mutation { _createBranch(name: "${name}") { name } }`);
    await work(name);
    this.#promised.delete(`admin/main ${name}`);
    await ask(url, 'main', `mutation { _deleteBranch(name: "${name}") }`);
  }

  async #during(kind, request) {
    const mark = { kind };
    this.busy.add(mark);
    const answer = await request();
    this.busy.delete(mark);
    this.acknowledged[kind]++;
    return answer;
  }

  #promise(place, ...groups) {
    if (!this.#promised.has(place)) this.#promised.set(place, new Set());
    for (const one of groups) this.#promised.get(place).add(one);
  }
}

async function ask(url, path, query, variables?) {
  const answer = await postGraphQL(`${url}/api/graphql/admin/${path}`, query, variables);
  if (answer.errors) throw new Refusal(answer.errors[0].message);
  return answer;
}

async function upload(url, branch, entries) {
  const response = await fetch(
    `${url}/api/document/admin/main/local/branch/${branch}?author=soak&message=Upload`,
    {
      method: 'POST',
      headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
      body: JSON.stringify(typed(entries)),
    },
  );
  const text = await response.text();
  if (!response.ok) throw new Refusal(text);
}
