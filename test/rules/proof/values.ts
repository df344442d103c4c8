/** Draws the values of arguments. They name hidden documents and hidden values as readily as any. */
import { isDeepStrictEqual } from 'node:util';
import { getNamedType, isEnumType } from 'graphql';
import { idsOf, TAGS, Writer } from './documents.ts';
import { chainOf, DATABASE } from './world.ts';

/** A value that is spelt in one way for the ruled user, and in another for the copy. */
export class Pair {
  constructor(ruled, copied) {
    Object.assign(this, { ruled, copied });
  }
}

export const sideOf = (variables, side) =>
  JSON.parse(
    JSON.stringify(variables, (_, value) => (value instanceof Pair ? value[side] : value)),
  );

const mapPair = (pair, change) => new Pair(change(pair.ruled), change(pair.copied));

const PAST_TYPES =
  /^Varve(Commit|CommitMetadata|DocumentVersion|FieldBlame|Change|ChangeSet)$|_Version$/;
const PAST_FIELDS = /^_(created|updated)(At|By)$/;

/** How often an optional argument is given. Any other is given in one call of five. */
const SHARES = {
  filter: 0.5,
  set: 0.8,
  sort: 0.3,
  id: 0.07,
  ids: 0.1,
  offset: 0.1,
  ref: 0.8,
  groupBy: 0.6,
};

const STEPS = [
  'author',
  'editor',
  'related',
  'readers',
  'on',
  'mentor',
  'seo',
  'contact',
  'sections',
  'cites',
  '.',
  '.',
];

/** The commits that changed a document, oldest first, so that version 1 is at index 0. */
export const versionsOf = (head, id) =>
  chainOf(head)
    .filter(
      ({ documents, parents }) =>
        !isDeepStrictEqual(documents.get(id), parents[0]?.documents.get(id)),
    )
    .reverse();

export class Values {
  #cursors = [];

  /** `lens` says where the operation is sent, and what it may ask there: see `viewer.ts`. */
  constructor(dice, lens) {
    this.dice = dice;
    this.lens = lens;
    this.classes = lens.commit.classes;
    this.writer = new Writer(dice, 1e6);
    this.present = [...lens.commit.documents.keys()];
  }

  allows(parent, field) {
    if (parent.name === 'VarveBranch' && /^(head|aheadBehind)$/.test(field.name))
      return this.lens.isWhole;
    if (this.lens.hasPast) return true;
    if (field.name === 'changes' && /^Varve(MergeResult|Proposal)$/.test(parent.name)) return true;
    if (parent.name === 'Subscription' && field.name === '_ChangeSet') return true;
    return !PAST_TYPES.test(getNamedType(field.type).name) && !PAST_FIELDS.test(field.name);
  }

  shareOf(parent, field, name) {
    const { hasPast, copy } = this.lens;
    if (parent.name === 'Subscription' && name === 'after') return hasPast ? 0.5 : 0;
    if (name === 'version') return hasPast ? 0.5 : 0;
    if (name === 'time') return hasPast ? 0.3 : 0;
    if (name === 'fromMergeBase' && copy?.lacksMerge) return 0;
    return SHARES[name] ?? 0.2;
  }

  /** Whether an optional field of an input is always given. */
  needs() {
    return false;
  }

  finish(object) {
    return object;
  }

  leaf(type, place) {
    const { dice } = this;
    if (isEnumType(type)) return dice.pick(type.getValues()).name;
    if (type.name === 'Boolean') return dice.chance(0.6);
    if (PAST_FIELDS.test(place.of)) return this.draws.time();
    const field = this.fieldNamed(place.of);
    if (field && (type.name !== 'ID' || field.range === 'sys:File'))
      return this.#operand(field, place);
    const draw = this.draws[place.name];
    if (draw) return draw(place);
    if (type.name === 'ID') return this.id(field?.range ?? place.type);
    throw new Error(`values.ts cannot draw ${place.name}: ${type} of ${place.call.name}`);
  }

  draws = {
    limit: () => 1 + this.dice.below(4),
    first: () => this.dice.below(4),
    last: () => this.dice.below(4),
    offset: () => this.dice.below(3),
    id: ({ type }) => this.id(type),
    type: () => this.dice.pick([...this.classes.names, 'sys:JSONDocument']),
    path: () => this.#path(2),
    query: () => this.#searchText(),
    base: () => this.#document(),
    ours: ({ given }) => given.base,
    theirs: ({ given }) => (this.dice.chance(0.8) ? given.base : this.#document()),
    documentId: () => this.shortId(),
    value: () => 1,
    ref: () => this.ref(),
    from: () => this.ref(),
    to: () => this.ref(),
    of: () => this.ref(),
    branch: () => this.lens.branch ?? 'main',
    after: (place) => (place.parent.name === 'Subscription' ? this.#past() : this.#cursor(place)),
    before: (place) => this.#cursor(place),
    version: ({ parent, root }) =>
      this.#version(parent.name === 'Snapshot' ? this.#commitAt(root) : this.lens.commit),
    time: () => {
      const { time } = this.dice.pick(chainOf(this.lens.commit)).stored;
      return new Date(time / 1000 + this.dice.below(2)).toISOString();
    },
  };

  /** A whole document as the user sees it, or now and then with what is hidden. */
  #document() {
    const { copy, commit } = this.lens;
    const { documents } = (this.dice.chance(0.8) && copy?.commits.get(commit.id)) || commit;
    return this.dice.pick([...documents.values()]) ?? {};
  }

  fieldNamed(name) {
    return this.classes.names.map((type) => this.classes.fieldOf(type, name)).find(Boolean);
  }

  /** Mostly a value that some document has or had. */
  #operand(field, { name }) {
    const { dice } = this;
    const written = this.lens.world.valuesOf(field.name);
    const value = written.length > 0 ? dice.pick(written) : this.writer.literal(field);
    if (field.range === 'sys:JSON') return JSON.stringify(value);
    const text = value['@value'] ?? value;
    if (/^(regex|startsWith|endsWith|contains|(all|any)OfTerms)$/.test(name))
      return dice.chance(0.5) ? dice.pick(TAGS) : dice.pick(text.split(' '));
    return text;
  }

  shortId(type) {
    const { dice, classes } = this;
    const named = type && classes.get(type) && dice.chance(0.93) ? idsOf(classes, type) : [];
    const present = this.present.filter((id) => named.length === 0 || named.includes(id));
    if (classes.isSubdocument(type) || (!type && dice.chance(0.1))) {
      const inner =
        type === 'Seo' ? 'seo/Seo/en' : `sections/0/Section/${dice.pick(['intro', 'end'])}`;
      return `${dice.pick(idsOf(classes, 'Article'))}/${inner}`;
    }
    return dice.pick(
      present.length > 0 && dice.chance(0.85) ? present : [...named, 'Article/none'],
    );
  }

  /** A short id, an IRI or a node id. */
  id(type) {
    const { dice } = this;
    const id = (this.lastId = this.shortId(type));
    if (dice.chance(0.7)) return id;
    if (dice.chance(0.4)) return `terminusdb:///data/${id}`;
    return mapPair(dice.pick(this.lens.refs), (ref) => {
      const scope = `${DATABASE}/${/^[\da-f]{40}$/.test(ref) ? 'commit' : 'branch'}/${ref}`;
      return `@${Buffer.from(`${scope}\n${id}`).toString('base64url')}`;
    });
  }

  /** Its words are of any text that some document has or had. */
  #searchText() {
    const { dice } = this;
    const written = () =>
      this.#operand(this.fieldNamed(dice.pick(['title', 'email', 'body'])), { name: 'query' });
    const word = () => (dice.chance(0.7) ? dice.pick(TAGS) : written().split(' ').at(-1));
    const [a, b] = [word(), word()];
    return dice.pick([a, a, `${a} ${b}`, `${a} OR ${b}`, `${a} -${b}`, `"${written()}"`, 'q*']);
  }

  #path(depth) {
    const { dice } = this;
    const step = `${dice.chance(0.3) ? '<' : ''}${dice.pick(STEPS)}`;
    if (depth === 0 || dice.chance(0.4)) return step;
    const [a, b] = [this.#path(depth - 1), this.#path(depth - 1)];
    return dice.pick([`${a},${b}`, `(${a}|${b})`, `(${a}|${b})+`, `(${a})*`, `(.|<.){1,3}`]);
  }

  ref() {
    const { dice, lens } = this;
    const ref = dice.pick(lens.refs);
    const steps = 1 + dice.below(3);
    return lens.hasPast && dice.chance(0.25) ? mapPair(ref, (name) => `${name}~${steps}`) : ref;
  }

  /** A commit that led to the one being read. */
  #past() {
    const ids = chainOf(this.lens.commit).map(({ id }) => id);
    return (
      this.dice.pick(this.lens.refs.filter(({ ruled }) => ids.includes(ruled))) ?? this.lens.branch
    );
  }

  /** Left empty until the order is drawn too. `fillCursors` then gives it its value. */
  #cursor({ type, given }) {
    const pair = new Pair('', '');
    this.#cursors.push({ pair, type, given });
    return pair;
  }

  /** With admin's cursors, which may stand at hidden documents. */
  async fillCursors(askAdmin) {
    for (const { pair, type, given } of this.#cursors) {
      const { data } = await askAdmin({
        query: `query ($sort: [${type}_Ordering!], $orderBy: ${type}_Ordering, $alphabetical: Boolean) {
          all: ${type}_connection(sort: $sort, orderBy: $orderBy, alphabetical: $alphabetical) { edges { cursor } }
        }`,
        variables: { sort: given.sort, orderBy: given.orderBy, alphabetical: given.alphabetical },
      });
      pair.ruled = pair.copied = this.dice.pick(data?.all.edges ?? [])?.cursor ?? '';
    }
  }

  /** Of the arguments of `_at`, unless they count back from a ref. */
  #commitAt({ ref, time }) {
    const { world, commit } = this.lens;
    if (time) return undefined;
    return ref ? (world.heads.get(ref.ruled) ?? world.commits.get(ref.ruled)) : commit;
  }

  /**
   * The numbers differ. A stored version stands for the newest of the copy's that came about while it
   * was current: there are none if only hidden fields changed, and several if a link's target was hidden.
   */
  #version(commit) {
    const { copy, viewer } = this.lens;
    const id = this.lastId;
    if (!copy) return 1 + this.dice.below(3);
    if (!commit) return 99;
    const copied = versionsOf(copy.commits.get(commit.id), id);
    const stored = versionsOf(commit, id);
    // A version is shown with today's names, so a rule that fits only one side of a rename may count on both.
    if (
      !chainOf(commit).every(
        (one) => one.classes === commit.classes || (viewer.fits(one) && viewer.fits(commit)),
      )
    )
      return 99;
    const pairs = stored.map((one, at) => {
      const [from, to] = [one.stored.time, stored[at + 1]?.stored.time ?? Infinity];
      const found = copied.findLastIndex(({ stored: { time } }) => time >= from && time < to);
      return new Pair(at + 1, found < 0 ? 99 : found + 1);
    });
    return this.dice.pick(pairs) ?? 99;
  }
}
