/** Draws the arguments of mutations, so that a good share of them is valid. */
import { isNonNullType } from 'graphql';
import { idsOf } from './documents.ts';
import { Pair, Values, versionsOf } from './values.ts';
import { BRANCHES, chainOf } from './world.ts';
import { grantsFor } from './writing.ts';

const INPUTS = /^Class_(Input|Patch|Members|Increment)/;
const OF_FIELDS = /^Class_(Input|Patch|Members|Increment|Splices|Edits)\.$/;
const SHARES = {
  filter: 0.9,
  set: 0.7,
  all: 0.3,
  ifVersion: 0.1,
  ifHead: 0.1,
  raw_json: 0.03,
  graph_type: 0.03,
  dryRun: 0.15,
  resolutions: 0.25,
  prefer: 0.3,
  commitAt: 0.05,
  entityId: 0.9,
  newValue: 0.85,
};

export class WrittenValues extends Values {
  constructor(dice, lens) {
    super(dice, lens);
    const { viewer, commit, scope } = lens;
    this.seen = viewer.stateOf(commit, scope);
    const rules = viewer.rights.policies.flatMap(({ classes }) => Object.values(classes));
    /** Whether a closed field is sure to be closed to writes too. */
    this.mayNameClosed = rules.every(({ create, update }) =>
      [create, update].every((rule) => !rule?.fields && !rule?.set),
    );
    Object.assign(this.draws, {
      at: () => dice.below(2),
      remove: () => dice.below(2),
      moveTo: () => dice.below(2),
      returning: () => dice.below(3),
      lang: () => 'en',
      value: () => this.writer.mark(),
      message: () => this.writer.mark(),
      author: ({ holder }) => (holder ? this.id('Author') : this.writer.mark()),
      ifVersion: () => this.version(this.lastId),
      version: () => this.version(this.lastId),
      ifHead: () =>
        dice.chance(0.8) ? new Pair(commit.id, lens.copy.heads.get(lens.branch).stored.id) : 'f00d',
      json: ({ call }) =>
        JSON.stringify(dice.times(1, 2, () => this.document(call.name.includes('insert')))),
      patches: () => this.#patch(),
      name: () => dice.pick([...BRANCHES, 'acme/new', 'bolt/new', 'ann/new', 'bob/new', 'new']),
    });
  }

  shareOf(parent, field, name) {
    return (parent.name === 'Mutation' && SHARES[name]) || super.shareOf(parent, field, name);
  }

  /** What the real classes require, even if it is optional for this user; and an id, which would else be random. */
  needs(holder, name) {
    if (holder !== 'Class_Input.') return false;
    const field = this.fieldNamed(name);
    return name === '_id' || (field !== undefined && this.dice.chance(field.family ? 0.25 : 1));
  }

  /** The copy is sent the values that the rules force, which the user may then leave out. */
  finish(object, { holder, type, call, name }, inputType) {
    const { classes, dice, lens, seen } = this;
    // A field that can only be written is not in the copy.
    const isKnown = (key) => !classes.fieldOf(type, key) || seen.classes.fieldOf(type, key);
    for (const key of OF_FIELDS.test(holder) ? Object.keys(object) : [])
      if (!isKnown(key.replace(/_create$/, ''))) delete object[key];
    if (holder !== 'Class_Input.') return object;
    const fields = { ...object, _id: undefined };
    if (name === 'articles_create') delete fields.author;
    for (const name in fields)
      if (typeof fields[name] === 'string' && fields[`${name}_create`]) delete fields[name];
    if (classes.isSubdocument(type)) return fields;
    const id = this.#idFor(type, call.name.startsWith('create') || name !== 'input');
    const key = classes.keyOf(type);
    const input = { ...fields, ...(key ? { [key]: id.split('/')[1] } : { _id: id }) };
    const { rights } = lens.viewer;
    const [first, ...others] = grantsFor(
      rights,
      rights.scope('write', lens.branch),
      lens.commit,
      id,
      { '@type': type },
    );
    for (const [name, value] of Object.entries(first?.set ?? {})) {
      const declared = inputType.getFields()[name];
      if (!declared || !isKnown(name) || others.some(({ set }) => set[name] !== value)) continue;
      input[name] = new Pair(
        !isNonNullType(declared.type) && dice.chance(0.5) ? undefined : input[name],
        value,
      );
    }
    return input;
  }

  leaf(type, place) {
    const field = this.fieldNamed(place.of);
    if (type.name === 'ID' && place.name === 'id' && field) {
      const sections = [...this.seen.documents.values()]
        .filter((one) => one['@id'] === this.ownerId)
        .flatMap((one) => one.sections ?? []);
      const at = this.dice.below(Math.max(sections.length, 1));
      return `${this.ownerId}/sections/${at}/Section/${sections[at]?.heading ?? 'end'}`;
    }
    if (field?.kind === 'value' && field.range !== 'Status' && INPUTS.test(place.holder)) {
      return this.writer.literal(field);
    }
    if (/^(lang|value|at|remove|moveTo)$/.test(place.name)) return this.draws[place.name](place);
    const value = super.leaf(type, place);
    if (place.name === 'id' && !place.holder) this.ownerId = this.lastId;
    return value;
  }

  /** Mostly one that the user can see. */
  shortId(type) {
    const seen = [...this.seen.documents].filter(
      ([, one]) => !type || this.classes.isA(one['@type'], type),
    );
    return seen.length > 0 && this.dice.chance(0.85)
      ? this.dice.pick(seen)[0]
      : super.shortId(type);
  }

  #idFor(type, isNew) {
    const own = idsOf(this.classes, type).filter((id) => id.startsWith(type));
    const seen = own.filter((id) => this.seen.documents.has(id));
    if (this.dice.chance(0.15)) return this.dice.pick(own);
    return (!isNew && this.dice.pick(seen)) || `${type}/n${this.dice.below(9)}`;
  }

  /** As JSON. Now and then it has fields that are closed to the user, or links to hidden documents. */
  document(isNew, id?) {
    const { dice, seen, classes } = this;
    const open = seen.classes.concrete;
    id ??= this.#idFor(
      dice.pick(open.length > 0 && dice.chance(0.95) ? open : classes.concrete),
      isNew,
    );
    const [type] = id.split('/');
    const known =
      seen.classes.get(type) && !(this.mayNameClosed && dice.chance(0.1)) ? seen.classes : classes;
    const drawn = this.writer.document(
      known,
      id,
      dice.chance(0.9) ? [...seen.documents.keys()] : this.present,
    );
    const stored = seen.documents.get(id);
    const lists = known
      .fieldsOf(type)
      .filter(({ family }) => family === 'List')
      .map(({ name }) => [name, []]);
    const changed = dice.some(Object.entries(drawn), 1, 3);
    return stored && dice.chance(0.7)
      ? { ...Object.fromEntries(lists), ...stored, ...Object.fromEntries(changed) }
      : drawn;
  }

  /** A patch names the value that it expects, which is a way to guess a hidden one. */
  #patch() {
    const { dice, classes, lens } = this;
    const id = this.shortId(dice.pick(classes.concrete));
    const stored = lens.commit.documents.get(id);
    if (!stored?.['@type'] || dice.chance(0.1))
      return { '@op': 'Insert', '@insert': this.document(true) };
    const known =
      this.mayNameClosed || !this.seen.classes.get(stored['@type']) ? classes : this.seen.classes;
    const field = dice.pick(
      known.fieldsOf(stored['@type']).filter(({ kind }) => kind !== 'subdocument'),
    );
    if (!field) return { '@id': id };
    const after = this.writer.value(known, field, [...this.seen.documents.keys()]) ?? null;
    const before = (dice.chance(0.3) ? stored : this.seen.documents.get(id))?.[field.name] ?? null;
    return { '@id': id, [field.name]: { '@op': 'SwapValue', '@before': before, '@after': after } };
  }

  /** Mostly the right one. A document that the user has never seen has the version 0. */
  version(id) {
    const { commit, copy, branch } = this.lens;
    const copied = copy.heads.get(branch);
    if (this.dice.chance(0.2)) return 99;
    if (copied.documents.has(id))
      return new Pair(versionsOf(commit, id).length, versionsOf(copied, id).length);
    return chainOf(copied).some(({ documents }) => documents.has(id)) ? 99 : 0;
  }
}
