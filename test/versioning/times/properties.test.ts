/** Holds the times and authors of documents to a plain reading of the log, with an index and without. */
import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { open } from '../../../src/index.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { keyed } from '../fixtures.ts';
import { changeKey, moveClass } from '../migrations/fixtures.ts';

const NAMES = [...'abcdefg'];
const BRANCHES = ['main', 'one', 'two'];
const CLASSES = [
  { '@type': 'Class', '@id': 'Thing', '@abstract': [], name: 'xsd:string', size: 'xsd:int' },
  keyed('Lake', 'name', { '@inherits': 'Thing', code: 'xsd:string' }),
  keyed('Boat', 'name', { '@inherits': 'Thing' }),
];

const branches = fc.constantFrom(...BRANCHES);
const step = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), on: branches, ...fields });
const edits = fc.uniqueArray(
  fc.tuple(fc.constantFrom(...NAMES), fc.option(fc.nat(2), { freq: 3 })),
  {
    minLength: 1,
    selector: ([name]) => name,
  },
);
const stories = fc.array(
  fc.oneof(
    { weight: 8, arbitrary: step('write', { edits }) },
    {
      weight: 3,
      arbitrary: step('merge', { from: branches, strategy: fc.constantFrom('MERGE', 'REPLAY') }),
    },
    { weight: 4, arbitrary: step('check', { back: fc.nat(3), pick: fc.nat() }) },
    step('reset', { from: branches, back: fc.nat(2) }),
    step('rename'),
    step('rekey'),
    step('squash'),
  ),
  { minLength: 12, maxLength: 24 },
);

const lakeClassOf = async (branch) =>
  (await branch.classes()).find((one) => one.code !== undefined);

async function commitAt(database, name, back) {
  const log = await database.branch(name).log();
  return log[Math.min(back, log.length - 1)].id;
}

const STEPS = {
  async write(branch, { edits }, author) {
    const { '@id': lake } = await lakeClassOf(branch);
    const present = new Map((await branch.list('Thing')).map((one) => [one.name, one['@id']]));
    const work = async (transaction) => {
      for (const [name, size] of edits) {
        const id = present.get(name);
        // Under the other key each lake takes the id of another.
        const code = 'bcdea'[NAMES.indexOf(name)];
        const fresh = code ? { '@type': lake, name, size, code } : { '@type': 'Boat', name, size };
        if (id)
          await (size === null
            ? transaction.delete(id)
            : transaction.update(id, { set: { size } }));
        else if (size !== null) await transaction.insert(fresh);
      }
    };
    await branch.transaction(work, { author });
  },
  merge: (branch, { from, strategy }) => branch.merge(from, { strategy, prefer: 'THEIRS' }),
  reset: async (branch, { from, back }, _, database) =>
    branch.reset(await commitAt(database, from, back)),
  async rename(branch, _, author) {
    const { '@id': name } = await lakeClassOf(branch);
    await branch.migrate([moveClass(name, name === 'Lake' ? 'Water' : 'Lake')], { author });
  },
  async rekey(branch, _, author) {
    const { '@id': name, '@key': key } = await lakeClassOf(branch);
    const field = key['@fields'][0] === 'name' ? 'code' : 'name';
    await branch.migrate([changeKey(name, 'Lexical', [field])], { author });
  },
  squash: (branch) => branch.squash(),
};

/** A document is known by its name, which no step changes. In the order of class and id. */
async function expectedAt(database, state) {
  const { data } = await state.graphql('{ _log { identifier time author } }');
  let known = new Map();
  for (const { identifier, time, author } of data._log.toReversed()) {
    using past = await database.at(identifier);
    const entries = (await past.list('Thing')).map((document) => {
      const old = known.get(document.name);
      const created = old ?? { _createdAt: time, _createdBy: author };
      const now = { ...created, document, _updatedAt: time, _updatedBy: author };
      return [document.name, isDeepStrictEqual(old?.document, document) ? old : now];
    });
    known = new Map(entries);
  }
  return [...known.values()];
}

/** A time may have 0, 3 or 6 digits after the point. */
const sortable = (time) =>
  time
    .slice(0, -1)
    .replace(/(?<=:\d\d)$/, '.')
    .padEnd(26, '0');
const compare = (a, b) => (sortable(a) < sortable(b) ? -1 : sortable(a) > sortable(b) ? 1 : 0);
const HOLDS = { eq: [0], ne: [-1, 1], lt: [-1], le: [-1, 0], gt: [1], ge: [0, 1] };
const namesOf = (rows) => rows.map((one) => (one.document ?? one).name);

async function check(database, ref, pick) {
  using state = await database.at(ref);
  const expected = await expectedAt(database, state);
  for (const { document, ...stamps } of expected)
    expect(await state.stamps(document['@id'])).toEqual(stamps);
  if (expected.length === 0) return;

  for (const time of ['_createdAt', '_updatedAt']) {
    const bound = expected[pick % expected.length][time];
    const [operator, signs] = Object.entries(HOLDS)[pick % 6];
    const passes = (one) => signs.includes(compare(one[time], bound));
    const where = { [time]: { [operator]: bound } };
    expect(namesOf(await state.list('Thing', { where }))).toEqual(namesOf(expected.filter(passes)));
    expect(await state.count('Thing', { where })).toBe(expected.filter(passes).length);

    for (const [direction, sign] of Object.entries({ asc: 1, desc: -1 })) {
      const sorted = expected.toSorted((a, b) => sign * compare(a[time], b[time]));
      const list = async (options) =>
        namesOf(await state.list('Thing', { sort: [{ [time]: direction }], ...options }));
      expect(await list({ offset: 1, limit: 3 })).toEqual(namesOf(sorted).slice(1, 4));
      expect(await list({ where })).toEqual(namesOf(sorted.filter(passes)));
      expect(await list({ where: { size: 1 }, limit: 2 })).toEqual(
        namesOf(sorted.filter(({ document }) => document.size === 1)).slice(0, 2),
      );
      const sort = `sort: [{${time}: ${direction.toUpperCase()}}]`;
      expect(await pageThrough(state, sort, pick % 2 === 0)).toEqual(namesOf(sorted));
    }
  }
}

async function pageThrough(state, sort, isBackward) {
  const page = isBackward ? 'last: 2, before: $cursor' : 'first: 2, after: $cursor';
  const query = `query ($cursor: String) { Thing_connection(${sort}, ${page}) { edges { cursor node { name } } } }`;
  let [names, cursor] = [[], null];
  for (;;) {
    const { edges } = (await state.graphql(query, { cursor })).data.Thing_connection;
    if (edges.length === 0) return names;
    const found = edges.map(({ node }) => node.name);
    names = isBackward ? [...found, ...names] : [...names, ...found];
    ({ cursor } = edges.at(isBackward ? 0 : -1));
  }
}

test.each([
  ['from an index', 0, 1],
  ['from the ledger', Infinity, 0.25],
])('stamps, filters and orders %s agree with the log', async (_, minDocuments, share) => {
  const faults = [];
  const onError = (error) => void faults.push(error);
  await using varve = await open({ data: temporaryFolder(), indexes: { minDocuments }, onError });
  let count = 0;
  await fc.assert(
    fc.asyncProperty(stories, fc.nat(), async (story, pick) => {
      const database = await varve.createDatabase(`db${++count}`, { classes: CLASSES });
      for (const name of BRANCHES.slice(1)) await database.createBranch(name);
      for (const [at, one] of story.entries()) {
        if (one.kind === 'check')
          await check(database, await commitAt(database, one.on, one.back), one.pick);
        else await STEPS[one.kind](database.branch(one.on), one, `author ${at}`, database);
      }
      await check(database, 'main', pick);
      await check(await varve.clone(`clone${count}`, database.name), 'main', pick);
      expect(faults).toEqual([]);
    }),
    { numRuns: share * Number(process.env.TIME_CASES ?? 8), endOnFailure: true },
  );
});
