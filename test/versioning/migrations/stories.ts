/** Plays a drawn story on a real database and on the model, and holds the two equal. */
import assert from 'node:assert/strict';
import { isDeepStrictEqual as isEqual } from 'node:util';
import { Draw, untouched } from './draw.ts';
import {
  alive,
  fieldsOf,
  idOf,
  merge,
  PARENT,
  PART,
  printClass,
  printContext,
  printDocument,
  topClasses,
} from './model.ts';

const plain = (value) => JSON.parse(JSON.stringify(value));
const printSchema = (state) => [
  printContext(state),
  ...alive(state.classes).map((type) => printClass(state, type)),
];
const printDocuments = (state) =>
  new Map(alive(state.documents).map((one) => [idOf(state, one), printDocument(state, one)]));

/** A branch, with the model of it. */
class Side {
  migrations = [];

  constructor({ draw, log, base }, branch, number) {
    Object.assign(this, { draw, log, branch, number, state: structuredClone(base) });
  }

  async edit(count) {
    const before = printDocuments(this.state);
    for (let done = 0; done < count; done++) this.draw.edit(this.state, this.number);
    const after = printDocuments(this.state);
    const removed = [...before.keys()].filter((id) => !after.has(id));
    const written = [...after].filter(([id, one]) => !isEqual(one, before.get(id)));
    if (removed.length + written.length === 0) return;
    const documents = written.map(([, document]) => document);
    for (const one of alive(this.state.documents)) {
      const hasPart = fieldsOf(this.state, one.type).some(({ type }) => type === 'part');
      if (hasPart && new Map(written).has(idOf(this.state, one))) one.hasNewPart = true;
    }
    this.log(this.branch.branchName, 'removes', removed, 'writes', documents);
    await this.branch.transaction(async (transaction) => {
      await transaction.delete(removed);
      await transaction.upsert(documents);
    });
  }

  async migrate(count, mayChange?) {
    const operations = [];
    for (let done = 0; done < count; done++) {
      const migration = this.draw.migration(this.state, mayChange);
      if (!migration) continue;
      this.#apply(migration);
      this.migrations.push(migration);
      operations.push(plain(migration.operation));
    }
    if (operations.length === 0) return;
    this.log(this.branch.branchName, 'migrates', operations);
    await this.branch.migrate(operations);
  }

  /** What a side's own migration destroys is simply gone. */
  #apply({ apply }) {
    const { documents } = this.state;
    const before = structuredClone(documents);
    apply(this.state);
    for (const [id, document] of Object.entries(documents)) {
      if (document.isGone) delete documents[id];
      if (document.suffix !== before[id].suffix) document.isRekeyed = true;
      Object.assign(document, untouched());
    }
  }
}

/** A copy of a state, after the migrations of these sides. */
function carried(state, ...sides) {
  const copy = structuredClone(state);
  for (const { apply } of sides.flatMap(({ migrations }) => migrations)) apply(copy);
  return copy;
}

async function begin(store, seed, log) {
  const draw = new Draw(seed);
  const base = draw.state();
  const [classes, documents] = [printSchema(base), [...printDocuments(base).values()]];
  log('base', classes, documents);
  const database = await store.create(classes, documents);
  const story = { draw, log, base, database };
  const [one, other] = [await database.createBranch('one'), await database.createBranch('other')];
  return { ...story, sides: [new Side(story, one, 0), new Side(story, other, 1)] };
}

/** With its Sets in one order, and without the random id of its subdocument. */
function normalize(state, type, document) {
  const sets = fieldsOf(state, type).filter(({ family }) => family === 'Set');
  const sort = (holder, isPart) => {
    for (const { name, owner } of sets) {
      if ((owner === PART) === isPart && Array.isArray(holder[name])) holder[name].sort();
    }
  };
  sort(document, false);
  for (const part of Object.values(document).filter((value) => value['@type'])) {
    delete part['@id'];
    sort(part, true);
  }
  return document;
}

async function assertHolds(branch, state) {
  const names = (definitions) =>
    new Map(
      definitions.map((one) => [
        one['@id'] ?? `${one['@base']} ${one['@schema']}`,
        { ...one, '@inherits': [one['@inherits']].flat() },
      ]),
    );
  assert.deepEqual(names(await branch.classes()), names(printSchema(state)));
  const found = new Map();
  for (const { id, name } of topClasses(state)) {
    for (const one of await branch.list(name)) found.set(one['@id'], normalize(state, id, one));
  }
  assert.deepEqual(found, printDocuments(state));
}

function hasBrokenLink(state) {
  return alive(state.documents).some(({ type, values }) =>
    fieldsOf(state, type)
      .filter((field) => field.type === 'link')
      .flatMap(({ id }) => values[id] ?? [])
      .some((target) => !state.documents[target]),
  );
}

/** What is about to be lost has a number after its name, if that has gone to something else. */
const unspared = (text) => text?.replace(/^(.|.*\/[A-Z])(_\d)+(?=\/|$)/, '$1');

/** A conflict's document may go by its id in any of the states. Its field goes by its last name. */
function assertConflicts(found, expected, states) {
  const unmatched = [...found];
  for (const { document, field } of expected) {
    const ids = states.flatMap((state) =>
      state.documents[document] ? `/${idOf(state, state.documents[document])}` : [],
    );
    const names = field ? states.map((state) => state.fields[field]?.name) : [undefined];
    const at = unmatched.findIndex(
      ({ documentId, path }) =>
        ids.some((id) => unspared(documentId).endsWith(id)) &&
        names.includes(unspared(path.at(-1))),
    );
    assert(at >= 0, `No conflict at ${ids.at(-1)} ${names.at(-1)} in ${JSON.stringify(found)}`);
    unmatched.splice(at, 1);
  }
  assert.deepEqual(unmatched, []);
}

async function assertSettled(branch, result, { state, conflicts }, winner) {
  assert.deepEqual(result.conflicts, []);
  const kept = conflicts.filter(({ side }) => side === winner.number);
  // What is kept must still be valid: its value may not convert, or its link may lead nowhere.
  const isExcused = ({ code }) =>
    /could_not_interpret_as_type|references_untyped_object|deleted_object_still/.test(code);
  const { violations } = result;
  const keepsUncast = alive(state.documents).some(({ uncast }) => Object.keys(uncast).length > 0);
  if (
    (kept.length > 0 || (keepsUncast && conflicts.some(({ kind }) => kind === 'deleted'))) &&
    violations.length > 0 &&
    violations.every(isExcused)
  )
    return;
  // A new document cannot do without a required value that could not be cast.
  const lacksValue = ({ code, path }) =>
    code === 'required_field_does_not_exist_in_document' &&
    conflicts.some(
      ({ kind, field }) => kind === 'uncast' && state.fields[field].name === path.at(-1),
    );
  if (violations.length > 0 && violations.every(lacksValue)) return;
  const status = hasBrokenLink(state) ? 'INVALID' : 'MERGED';
  assert.equal(result.status, status, JSON.stringify(result.violations));
  if (status === 'INVALID') return;
  if (kept.length === 0) return assertHolds(branch, state);

  // The model does not say how a definition comes back. No value is given twice, so look for each.
  const types = (await branch.classes()).filter((one) => one['@key'] && !one['@subdocument']);
  const stored = JSON.stringify(await Promise.all(types.map((one) => branch.list(one['@id']))));
  const values = kept.filter(({ kind }) => kind === 'lost').flatMap(({ value }) => value);
  for (const value of values.flat().filter((one) => typeof one === 'string')) {
    assert.match(stored, new RegExp(`(\\b|\\\\n)${value}\\b`));
  }
}

/**
 * Merges in both directions, into new branches. `states` are the base and the two sides, after all
 * migrations. Gives the outcome that the model predicted.
 */
async function assertMerges({ draw, log, database }, sides, states, options = {}) {
  const { state, conflicts } = merge(states[0], states.slice(1));
  const outcome = conflicts.length > 0 ? 'CONFLICT' : hasBrokenLink(state) ? 'INVALID' : 'MERGED';
  const targets = [];
  for (const [ours, theirs] of [sides, sides.toReversed()]) {
    const [into, from] = [ours, theirs].map(({ branch }) => branch.branchName);
    const target = await database.createBranch(`${into}${draw.fresh()}`, { from: into });
    targets.push(target);
    log('merges', from, 'into', target.branchName);
    const { id: head } = await target.head();
    const result = await target.merge(from, options);
    assertConflicts(result.conflicts, conflicts, [...states, ...sides.map((side) => side.state)]);
    const status = result.status === 'UP_TO_DATE' ? 'MERGED' : result.status;
    assert.equal(status, outcome, JSON.stringify(result.violations));
    if (outcome === 'MERGED') await assertHolds(target, state);
    else assert.equal((await target.head()).id, head);
    if (outcome !== 'CONFLICT') continue;

    const winner = draw.pick(sides);
    log('prefers', winner.branch.branchName);
    const prefer = winner === ours ? 'OURS' : 'THEIRS';
    const settled = await target.merge(from, { ...options, prefer });
    await assertSettled(target, settled, merge(states[0], states.slice(1), winner.number), winner);
  }
  return { outcome, state, targets };
}

function assertFirstMerges(story, options?) {
  const [one, other] = story.sides;
  const states = [
    carried(story.base, one, other),
    carried(one.state, other),
    carried(other.state, one),
  ];
  return assertMerges(story, story.sides, states, options);
}

async function assertCleanly(merging, branch, state) {
  const { conflicts, violations } = await merging;
  assert.deepEqual([...conflicts, ...violations], []);
  await assertHolds(branch, state);
}

/** Other ways for a clean story to go on. */
const SEQUELS = {
  async squash(_, [ours, theirs], { state }) {
    await ours.squash({ since: 'main', forget: true });
    await assertCleanly(ours.merge(theirs.branchName), ours, state);
  },

  async rebase({ sides: [one] }, [ours, theirs], { state }) {
    // Once a copy has changed a key, an edit of it looks like a deletion to the next copy.
    if (changesKey(one)) await one.branch.squash({ since: 'main' });
    await assertCleanly(ours.rebase(theirs.branchName), ours, state);
  },

  async revert({ sides: [one, other] }, [ours, theirs]) {
    const commits = (await one.branch.log()).slice(0, -2);
    for (const { id } of commits) assert.deepEqual((await one.branch.revert(id)).violations, []);
    await assertCleanly(ours.merge(theirs.branchName), ours, other.state);
  },

  async again(story, _, { state, targets }) {
    const [one, other] = story.sides;
    const merged = { number: 0, branch: story.draw.pick(targets), state };
    const base = carried(other.state, one);
    for (const document of [other.state, state].flatMap(({ documents }) => alive(documents))) {
      delete document.hasNewPart;
    }
    for (const document of alive(state.documents))
      Object.assign(document, untouched(), { isRekeyed: true });
    await other.edit(1 + story.draw.below(3));
    await assertMerges(story, [merged, other], [base, state, carried(other.state, one)]);
  },
};

/** One side migrates and the other edits. The merge is "edit, then migrate". */
export async function migrateAndEdit(store, seed, log) {
  const story = await begin(store, seed, log);
  const { draw, sides } = story;
  const [one, other] = sides;
  for (let commits = 1 + draw.below(2); commits > 0; commits--)
    await one.migrate(1 + draw.below(3));
  await other.edit(1 + draw.below(5));
  const merged = await assertFirstMerges(story);
  if (merged.outcome === 'MERGED') {
    const branches = draw.pick([sides, sides.toReversed()]).map(({ branch }) => branch);
    const sequel = draw.pick(Object.keys(SEQUELS));
    log(sequel, 'on', branches[0].branchName);
    await SEQUELS[sequel](story, branches, merged);
  }
  return merged.outcome;
}

const changesKey = ({ migrations }) =>
  migrations.some(({ operation }) => operation['@type'] === 'ChangeKey');

/**
 * Where both sides migrate, no history tells which id a document got from a new key. The merge may
 * then stop at a document that seems deleted, which the model does not predict.
 */
async function isUnsure(sides) {
  if (!sides.some(changesKey) || sides.some(({ migrations }) => migrations.length === 0))
    return false;
  const { conflicts, violations } = await sides[0].branch.merge('other', { dryRun: true });
  return violations.length > 0 || conflicts.some(({ path }) => path.length === 0);
}

/** Both sides edit, before and after they migrate. A clean merge has every edit of both. */
export async function editOnBothSides(store, seed, log) {
  const story = await begin(store, seed, log);
  const { draw, base, sides } = story;
  // Where both sides migrate, each has the name and the fields of some classes to itself.
  const bothMigrate = draw.below(2) === 0;
  const owner = () => (bothMigrate ? draw.below(2) : 0);
  const namer = owner();
  const owners = Object.fromEntries(Object.keys(base.classes).map((id) => [id, owner()]));
  for (const side of sides) {
    const mayChange = (aspect, type) => {
      const [hasName, hasFields] = [namer, owners[type] ?? side.number].map(
        (one) => one === side.number,
      );
      if (aspect === 'whole') return hasName && hasFields && owners[PARENT] === side.number;
      return aspect === 'name' ? hasName : hasFields;
    };
    await side.edit(draw.below(3));
    for (let rounds = 1 + draw.below(2); rounds > 0; rounds--) {
      await side.migrate(draw.below(3), mayChange);
      await side.edit(draw.below(3));
    }
  }
  if (await isUnsure(sides)) return 'UNSURE';
  return (await assertFirstMerges(story, { combine: true })).outcome;
}
