/**
 * Plants marked values in random histories, and erases them. The model knows a person by `number`
 * and a value by its marker, so it needs nothing of what follows them through migrations.
 */
import { spawn } from 'node:child_process';
import { hash } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { VarveError } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { hasCluster, urlOfFolder } from '../support/postgres-store.ts';
import { COMPILE_CACHE } from '../support/process.ts';
import {
  expectSound,
  keyed,
  openFolder,
  optional,
  setOf,
  tracesIn,
  tracesInBackup,
} from './fixtures.ts';

const FIRST_SEED = Number(process.env.ERASE_SEED ?? 1);
const CASES = Number(process.env.ERASE_CASES ?? 8);
const STEPS = 60;

const CLASSES = [
  keyed('Person', 'handle', {
    number: 'xsd:int',
    secret: optional('xsd:string'),
    note: optional('xsd:string'),
    photo: optional('sys:File'),
    boss: optional('Person'),
    friends: setOf('Person'),
  }),
];

const markerOf = (number, part) => `x${hash('sha256', `${number} ${part}`).slice(0, 14)}`;
/** A key shares its start with the one before, so only the end of an id is sure to be stored. */
const markersOf = (number, parts) => parts.map((part) => markerOf(number, part).slice(4));

function randomOf(seed) {
  let count = 0;
  const below = (end) => parseInt(hash('sha256', `${seed} ${count++}`).slice(0, 8), 16) % end;
  return { below, pick: (items) => items[below(items.length)] };
}

/** Random work on a database. What is refused, as a merge may be, is left out. */
class Story {
  done = [];
  people = 0;
  names = 0;

  constructor(random) {
    this.random = random;
  }

  async play(varve, database, steps, kinds = Object.keys(this.#steps)) {
    for (let step = 0; step < steps; step++) {
      const branches = (await database.branches()).map(({ name }) => name);
      const name = this.random.pick(['main', ...branches]);
      const branch = database.branch(name);
      const definition = (await branch.classes()).find((one) => one['@type'] === 'Class');
      const people = await branch.list(definition['@id']);
      const kind = people.length < 3 ? 'insert' : this.random.pick(kinds);
      const scene = {
        ...{ varve, database, branch, name, definition, people, type: definition['@id'] },
        ...{ person: this.random.pick(people), other: this.random.pick(branches) },
        secret: Object.keys(definition).find((key) => key.startsWith('secret')),
      };
      try {
        await this.#steps[kind](scene);
        this.done.push(`${kind} ${name} ${scene.other} ${scene.person?.number}`);
      } catch (error) {
        if (!(error instanceof VarveError) || error.code === 'STORAGE_FAILURE') throw error;
      }
    }
  }

  /** Inline, out of line, or so long that it is stored compressed. */
  #secretOf(number) {
    const filler = ' filler'.repeat(this.random.pick([0, 0, 300, 5000]));
    return `${markerOf(number, 'secret')} ${this.names++}${filler}`;
  }

  #newPerson({ type, secret, people }) {
    const number = this.people++;
    const friends = people.filter(() => this.random.below(3) === 0).map((one) => one['@id']);
    const handle = markerOf(number, 'handle');
    return { '@type': type, handle, number, [secret]: this.#secretOf(number), friends };
  }

  async #settle({ database }, { id }) {
    const end = this.random.pick(['commit', 'abandon', undefined, undefined]);
    if (end) await database.proposals[end](id);
  }

  #steps = {
    insert: (scene) => scene.branch.insert(this.#newPerson(scene)),
    secret: ({ branch, person, secret }) =>
      branch.update(person['@id'], { set: { [secret]: this.#secretOf(person.number) } }),
    note: ({ branch, person }) =>
      branch.update(person['@id'], {
        set: { note: `${markerOf(person.number, 'note')} ${this.names++}` },
      }),
    boss: ({ branch, person, people }) =>
      branch.update(person['@id'], { set: { boss: this.random.pick(people)['@id'] } }),
    friend: ({ branch, person, people }) =>
      branch.update(person['@id'], { add: { friends: [this.random.pick(people)['@id']] } }),
    photo: async ({ database, branch, person }) => {
      const marker = markerOf(person.number, 'photo');
      const bytes = Buffer.from(`${marker} ${this.names++} `.repeat(this.random.pick([1, 20_000])));
      const { id } = await database.files.upload(bytes, { name: `${marker}.txt` });
      await branch.update(person['@id'], { set: { photo: id } });
    },
    delete: ({ branch, person }) => branch.delete(person['@id']),
    query: ({ branch, type, secret }) =>
      branch.list(type, { where: { [secret]: { ge: 'x' } }, sort: [{ _updatedAt: 'asc' }] }),
    branch: ({ database, name }) => database.createBranch(`b${this.names++}`, { from: name }),
    tag: ({ database, name }) => database.createTag(`t${this.names++}`, { ref: name }),
    merge: ({ branch, other }) => branch.merge(other, { prefer: 'THEIRS' }),
    mergeIntoMain: ({ database, name }) => database.merge(name, { prefer: 'THEIRS' }),
    cherryPick: ({ branch, other }) => branch.cherryPick(other, { prefer: 'THEIRS' }),
    rewrite: ({ branch, name, other }) =>
      this.random.pick([
        () => branch.rebase(other, { prefer: 'THEIRS' }),
        () => branch.reset(`${name}~1`),
        () => branch.revert(name),
        () => branch.squash({ since: `${name}~2`, forget: this.random.below(2) === 0 }),
        () => branch.squash({ forget: true }),
      ])(),
    migrate: ({ branch, type, secret, definition }) =>
      branch.migrate([
        this.random.pick([
          { '@type': 'MoveClass', from: type, to: `Person${this.names++}` },
          { '@type': 'MoveClassProperty', class: type, from: secret, to: `secret${this.names++}` },
          definition['@key']['@type'] === 'Hash'
            ? { '@type': 'ChangeKey', class: type, key: 'Lexical', fields: ['handle'] }
            : { '@type': 'ChangeKey', class: type, key: 'Hash', fields: ['handle'] },
        ]),
      ]),
    propose: async (scene) => {
      const { database, branch, name, person, secret } = scene;
      const value = {
        ...person,
        photo: person.photo?.id ?? person.photo,
        [secret]: this.#secretOf(person.number),
      };
      const version = await branch.version(person['@id']);
      await this.#settle(
        scene,
        await database.proposals.submit(person['@id'], version, value, { into: name }),
      );
    },
    proposeMerge: async (scene) =>
      this.#settle(
        scene,
        await scene.database.proposals.proposeMerge(scene.other, { into: scene.name }),
      ),
    collect: ({ varve }) => varve.collectGarbage(),
  };
}

/** All that can be read of a commit. */
async function readCommit(database, id) {
  using state = await database.at(id);
  const { author, message, time } = await state.head();
  const definition = (await state.classes()).find((one) => one['@type'] === 'Class');
  const people = definition
    ? await state.list(definition['@id'], { sort: [{ number: 'asc' }] })
    : [];
  const versions = {};
  for (const person of people) versions[person['@id']] = await state.version(person['@id']);
  return { author, message, time, depth: (await state.log()).length, definition, people, versions };
}

/** By id, each commit that a ref or the reflog leads to. */
async function readHistory(database) {
  const waiting = (await database.tags()).map(({ commit }) => commit.id);
  for (const { name, head } of await database.branches()) {
    const moves = await database.branch(name).reflog();
    waiting.push(head.id, ...moves.flatMap(({ before }) => before?.id ?? []));
  }
  const commits = new Map();
  for (const id of waiting) {
    if (commits.has(id)) continue;
    commits.set(id, await readCommit(database, id));
    using state = await database.at(id);
    waiting.push(...(await state.head()).parents);
  }
  return commits;
}

async function readRefs(database) {
  const refs = {};
  for (const { name } of [...(await database.branches()), ...(await database.tags())])
    refs[name] = await readCommit(database, name);
  return refs;
}

/** The model. Without `parts`, the whole person goes. */
function without(commit, number, parts) {
  const id = commit.people.find((person) => person.number === number)?.['@id'];
  const handle = markerOf(number, 'handle');
  const stays =
    (person) =>
    ([key, value]) =>
      parts
        ? person.number !== number || !parts.some((part) => key.startsWith(part))
        : value !== id && value.length !== 0;
  const people = commit.people
    .filter((person) => parts || person.number !== number)
    .map((person) =>
      parts || !person.friends
        ? person
        : { ...person, friends: person.friends.filter((one) => one !== id) },
    )
    .map((person) => Object.fromEntries(Object.entries(person).filter(stays(person))));
  const versions = Object.fromEntries(
    people.map((one) => [one['@id'], commit.versions[one['@id']]]),
  );
  const named = new RegExp(`Person\\d*/(${[handle, hash('sha256', handle)].join('|')})`);
  const message = parts ? commit.message : commit.message.replace(named, 'an erased document');
  return { ...commit, message, people, versions };
}

const readProposals = async (database) =>
  (await database.proposals.list()).map(({ id, status }) => ({ id, status }));

/** A late step may come after the end. */
async function eraseUntilKilled(data, ids, options, step) {
  const location = hasCluster() ? { store: urlOfFolder(data) } : { data };
  const script = fileURLToPath(new URL('killed.ts', import.meta.url));
  const given = JSON.stringify({ location, name: 'people', ids, options, step });
  const child = spawn(process.execPath, [script, given], {
    env: { ...process.env, ...COMPILE_CACHE },
    stdio: 'inherit',
  });
  const [code, signal] = await once(child, 'exit');
  expect(signal ?? code).toBeOneOf(['SIGKILL', 0]);
}

test.each(Array.from({ length: CASES }, (_, at) => FIRST_SEED + at))(
  'no marker is left, and all else reads as before: ERASE_SEED=%i',
  async (seed) => {
    const random = randomOf(seed);
    const story = new Story(random);
    const data = temporaryFolder();
    let { varve } = await openFolder(data);
    let origin = await varve.createDatabase('people', { classes: CLASSES });
    await story.play(varve, origin, STEPS / 2);
    await varve.clone('copy', 'admin/people');
    await story.play(varve, origin, STEPS / 2);
    let clone = await varve.database('copy');
    if (random.below(2) === 0) await clone.fetch();
    const own = [
      'insert',
      'secret',
      'note',
      'boss',
      'friend',
      'photo',
      'branch',
      'migrate',
      'propose',
    ];
    await story.play(varve, clone, 10, own);

    const before = await readHistory(origin);
    const early = [...before.values()].filter(({ people }) => people.some((one) => one.number < 4));
    const { people, definition } = random.pick(early);
    const { '@id': id, number } = random.pick(people.filter((one) => one.number < 4));
    const parts = random.pick([undefined, undefined, ['secret'], ['secret', 'photo']]);
    const fields = parts?.map((part) =>
      Object.keys(definition).find((key) => key.startsWith(part)),
    );
    const markers = markersOf(number, parts ?? ['handle', 'secret', 'note', 'photo']);
    const read = async () => [
      await readRefs(origin),
      await readHistory(clone),
      await readRefs(clone),
    ];
    const [refs, beforeInClone, refsOfClone] = await read();
    const proposals = await readProposals(origin);
    expect(await tracesIn(data, markers)).not.toEqual([]);

    const options = { reason: 'Asked for', fields };
    if (seed % 2 === 0) {
      await origin.erase([id], options);
    } else {
      await varve.close();
      await eraseUntilKilled(data, [id], options, 1 + random.below(14));
      ({ varve } = await openFolder(data));
      [origin, clone] = [await varve.database('people'), await varve.database('copy')];
    }
    const what = `${id} ${fields} after\n${story.done.join('\n')}`;
    expect(await origin.erasures()).toMatchObject([{ reason: 'Asked for', isComplete: true }]);
    await clone.pull({ strategy: 'MERGE', dryRun: true });

    for (const [database, commits, heads] of [
      [origin, before, refs],
      [clone, beforeInClone, refsOfClone],
    ]) {
      for (const [ref, commit] of [...commits, ...Object.entries(heads)])
        expect(await readCommit(database, ref), `${database.name} ${ref}: ${what}`).toEqual(
          without(commit, number, parts),
        );
    }
    // The two have worked out the same commits.
    for (const old of new Set(before.keys()).intersection(beforeInClone)) {
      using ours = await origin.at(old);
      using theirs = await clone.at(old);
      expect((await theirs.head()).id, what).toBe((await ours.head()).id);
    }
    for (const [at, proposal] of (await readProposals(origin)).entries()) {
      const { changes } = await origin.proposals.get(proposal.id);
      const isOfErased = !parts && proposal.status === 'STALE' && (await changes()).length === 0;
      expect(proposal, what).toEqual(
        isOfErased ? { ...proposals[at], status: 'STALE' } : proposals[at],
      );
    }
    expect(await tracesIn(data, markers), what).toEqual([]);
    expect(await tracesInBackup(varve, markers), what).toEqual([]);
    await expectSound(varve);
  },
);
