/** Draws a database with a history, and reads each of its commits back as plain data. */
import { CLASSES, Classes, RENAMES } from './classes.ts';
import { idsOf, withoutInnerIds, Writer } from './documents.ts';

export const DATABASE = 'admin/site';
export const BRANCHES = ['main', 'acme/draft', 'bolt/draft', 'ann/notes'];

/** The fields that conditions ask about most, so that documents enter and leave views. */
const OFTEN_EDITED = ['tenant', 'status', 'owner', 'title'];

export class World {
  /** By id, parents first. Each has `classes`, and `documents` by id. */
  commits = new Map();
  /** The commit of each branch. */
  heads = new Map();
  #layers = new Map();
  #values = new Map();

  constructor(database, repository, dice) {
    this.repository = repository;
    this.database = database;
    this.writer = new Writer(dice);
    this.rename = dice.chance(0.35) ? dice.pick(RENAMES) : undefined;
  }

  /** Reads the head of a branch as `admin`, without making it part of the world. */
  async readHead(branch) {
    const stored = await this.repository.refs.requireHead(branch);
    return this.commits.get(stored.id) ?? (await this.read(stored));
  }

  async read(stored) {
    using state = await this.database.at(stored.id);
    const classes = this.#layers.get(stored.schema) ?? new Classes(await state.classes());
    this.#layers.set(stored.schema, classes);
    const parents = stored.parents.flatMap((id) => this.commits.get(id) ?? []);
    return { id: stored.id, stored, parents, classes, documents: await readDocuments(state) };
  }

  /** Each value that a field of this name has in some commit, in a document or a subdocument. */
  valuesOf(name) {
    return this.#values.getOrInsertComputed(name, () => {
      const documents = [...this.commits.values()].flatMap((one) => [...one.documents.values()]);
      const objects = documents.flatMap((one) => [one, one.seo ?? {}, ...(one.sections ?? [])]);
      return objects.flatMap((one) => one[name] ?? []);
    });
  }

  async note(branch) {
    const commit = await this.readHead(branch);
    this.commits.set(commit.id, commit);
    this.heads.set(branch, commit);
  }
}

export async function readDocuments(state) {
  const { data, errors } = await state.graphql('{ _documents }');
  if (errors) throw new Error(errors[0].message);
  return new Map(data._documents.map((one) => [one['@id'], withoutInnerIds(one)]));
}

/** A commit and those before it along first parents, newest first. */
export const chainOf = (commit) => (commit ? [commit, ...chainOf(commit.parents[0])] : []);

export async function drawWorld(side, dice) {
  const { database, repository } = await side.createDatabase(CLASSES);
  const world = new World(database, repository, dice);
  const { writer, heads } = world;
  const signed = () => ({ author: writer.mark(), message: writer.mark() });
  await world.note('main');

  const { classes } = heads.get('main');
  const ids = classes.concrete
    .flatMap((name) => idsOf(classes, name).filter((id) => id.startsWith(name)))
    .filter((id) => /(1|ann)$/.test(id) || dice.chance(0.7));
  const documents = ids.map((id) => writer.document(classes, id, ids));
  documents.forEach((one, at) => at > 1 && delete one.slug);
  if (documents[1].slug === documents[0].slug) delete documents[1].slug;
  const loose = { '@id': 'loose/one', '@type': 'sys:JSONDocument', text: writer.mark() };
  await database.insert([...documents, loose], signed());
  await world.note('main');

  function edit(branch) {
    const { classes, documents } = heads.get(branch);
    const ids = [...documents.keys()].filter((id) => id !== loose['@id']);
    const change = async (transaction, id) => {
      if (!documents.has(id)) return transaction.insert(writer.document(classes, id, ids));
      if (dice.chance(0.15)) return transaction.delete(id);
      const type = documents.get(id)['@type'];
      const fields = classes.fieldsOf(type).filter(({ name }) => name !== classes.keyOf(type));
      const draw = () => dice.weighted(fields, ({ name }) => (OFTEN_EDITED.includes(name) ? 3 : 1));
      const set = dice
        .times(1, 2, draw)
        .map((field) => [field.name, writer.value(classes, field, ids) ?? null]);
      return transaction.update(id, { set: Object.fromEntries(set) });
    };
    const all = [...idsOf(classes, 'Content'), ...idsOf(classes, 'Author')];
    const draw = () => dice.weighted(all, (id) => (id.endsWith('1') ? 5 : 1));
    const work = async (transaction) => {
      for (const id of new Set(dice.times(1, 4, draw))) await change(transaction, id);
    };
    const metadata = { ticket: writer.mark() };
    return database.branch(branch).transaction(work, { ...signed(), metadata });
  }

  const steps = 14 + dice.below(6);
  const renameAt = world.rename ? 2 + dice.below(steps - 4) : -1;
  for (let step = 0; step < steps; step++) {
    const existing = [...heads.keys()];
    let branch = dice.chance(0.2) ? 'main' : dice.pick(existing);
    const others = existing.filter((name) => name !== branch);
    const missing = BRANCHES.filter((name) => !heads.has(name));
    if (step === renameAt) {
      await database.branch(branch).migrate([world.rename], signed());
    } else if (missing.length > 0 && dice.chance(0.3)) {
      const from = branch;
      await database.createBranch((branch = dice.pick(missing)), { from });
    } else if (others.length > 0 && dice.chance(0.2)) {
      const prefer = dice.pick(['OURS', 'THEIRS']);
      await database.branch(branch).merge(dice.pick(others), { ...signed(), prefer });
    } else {
      // An edit may break a required link or a unique value, and is then left out.
      await edit(branch).catch((error) => {
        if (error.code !== 'SCHEMA_VIOLATION') throw error;
      });
    }
    await world.note(branch);
  }
  await database.createTag('v1', { ref: dice.pick([...world.commits.keys()]) });
  return world;
}
