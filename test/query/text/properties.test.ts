/** Holds search equal to a plain model, in random histories, for admin and under rules. */
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.ts';
import { BLOCK_SIZE } from '../../../src/query/text/entries.ts';
import { Dice } from '../../rules/proof/dice.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { printQuery, searchModel } from './model.ts';

const SEEDS = Number(process.env.SEARCH_SEEDS ?? 4);
const STEPS = 25;

const CLASSES = `
  type Part @embedded { heading: String @search(weight: 0.3), parts: [Part!]! }
  type Page @key(fields: ["n"]) {
    n: Int!
    owner: String!
    title: String @search(weight: 3)
    body: String @search(language: "en")
    tags: [String!]! @search
    motto: LangString @search
    parts: [Part!]!
    unmarked: String
  }
  type Memo @key(fields: ["n"]) { n: Int!, owner: String!, body: String @search(language: "fr") }`;

const WORDS = [
  ...['run', 'Running', 'runs', 'runner', 'cat', 'cats', 'CATALOG', 'the', 'the', 'the', '3.14'],
  ...['crème', 'creme', 'cre\u0300mes', 'brûlé', 'brûlées', 'brulee', 'Haus', 'Häuser', 'книга'],
];
const OWNERS = ['ann', 'bob', 'cy'];

/** Ann reads her own pages whole, Bob's in part, and no memo of her own. */
const policy = (name, classes) => ({
  name,
  who: 'signedIn',
  branches: { '*': ['read', 'history', 'write'] },
  classes,
});
const me = { owner: { eq: { $user: 'name' } } };
const POLICIES = [
  policy('own', {
    Page: { read: { where: me }, create: {} },
    Memo: { read: { where: { _not: me } } },
  }),
  policy('shared', {
    Page: { read: { where: { owner: { eq: 'bob' } }, hide: ['body', 'parts.parts'] } },
  }),
];

function seenByAnn(document) {
  if (document['@type'] === 'Memo') return document.owner === 'ann' ? [] : [document];
  if (document.owner !== 'bob') return document.owner === 'ann' ? [document] : [];
  const parts = document.parts.map((part) => ({ ...part, parts: [] }));
  return [{ ...document, body: undefined, parts }];
}

const idOf = (document) => `${document['@type']}/${document.n}`;

function textsOf(document) {
  const text = (field, value, weight, language?) =>
    value === undefined ? [] : [{ field, text: value, weight, language }];
  if (document['@type'] === 'Memo') return text('body', document.body, 1, 'fr');
  const inParts = ({ parts }, path) =>
    parts.flatMap((part) => [
      ...text(`${path}.heading`, part.heading, 0.3),
      ...inParts(part, `${path}.parts`),
    ]);
  const language = { 'de-AT': 'de', en: 'en' }[document.motto?.['@lang']];
  return [
    ...text('title', document.title, 3),
    ...text('body', document.body, 1, 'en'),
    ...document.tags.flatMap((tag) => text('tags', tag, 1)),
    ...text('motto', document.motto?.['@value'], 1, language),
    ...inParts(document, 'parts'),
  ];
}

function drawDocument(dice, type, n) {
  const text = () =>
    dice
      .times(0, dice.chance(0.03) ? 400 : 6, () => dice.pick(WORDS))
      .join(dice.pick([' ', ' ', ', ', ' – ']));
  const maybe = (name, draw = text) => (dice.chance(0.7) ? { [name]: draw() } : {});
  const parts = (depth) =>
    dice.times(0, depth, () => ({ '@type': 'Part', ...maybe('heading'), parts: parts(depth - 1) }));
  const common = { '@type': type, n, owner: dice.pick(OWNERS), ...maybe('body') };
  if (type === 'Memo') return common;
  return {
    ...common,
    ...maybe('title'),
    ...maybe('unmarked'),
    ...maybe('motto', () => ({ '@lang': dice.pick(['de-AT', 'en', 'ja']), '@value': text() })),
    tags: [...new Set(dice.times(0, 2, text))],
    parts: parts(2),
  };
}

function drawQuery(dice) {
  const phrase = () => {
    const words = dice.times(1, dice.chance(0.3) ? 3 : 1, () => dice.pick(WORDS));
    const isPrefix = dice.chance(0.2);
    if (isPrefix) words.push(words.pop().slice(0, 3 + dice.below(3)));
    return { words, isPrefix };
  };
  const required = dice.times(1, 2, () => dice.times(1, dice.chance(0.3) ? 3 : 1, phrase));
  return { required, excluded: dice.chance(0.25) ? dice.times(1, 2, phrase) : [] };
}

/** Returns how many hits it compared. */
async function compare(dice, handle, documents) {
  const query = drawQuery(dice);
  const type = dice.pick([undefined, 'Page', 'Page', 'Memo']);
  const where = type && dice.chance(0.4) ? { owner: dice.pick(OWNERS) } : undefined;
  const searched = documents.filter((one) => (type ?? one['@type']) === one['@type']);
  const kept = new Set(searched.filter((one) => !where || one.owner === where.owner).map(idOf));
  const expected = searchModel(
    searched.map((one) => ({ id: idOf(one), texts: textsOf(one) })),
    query,
  )
    .filter(({ id }) => kept.has(id))
    .map((hit) => ({ ...hit, score: Math.fround(hit.score) }))
    .sort((a, b) => b.score - a.score || (a.id < b.id ? -1 : 1));

  const [offset, limit] = dice.chance(0.5) ? [dice.below(4), 1 + dice.below(5)] : [0, 60];
  const text = printQuery(query);
  const page = expected.slice(offset, offset + limit);
  const hits = await handle.search(text, { type, where, offset, limit });
  const plain = hits.map(({ document, score, highlights }) => ({
    id: document['@id'],
    score,
    fields: highlights.map(({ field }) => field).sort(),
  }));
  expect(plain, text).toEqual(
    page.map(({ id, score, highlighted }) => {
      return { id, score, fields: highlighted.map(({ field }) => field).sort() };
    }),
  );
  for (const [at, { highlights }] of hits.entries()) {
    for (const { field, fragments } of highlights) {
      const passage = fragments.map((fragment) => fragment.text).join('');
      const texts = page[at].highlighted.filter((one) => one.field === field);
      expect(texts.some((one) => one.text.includes(passage))).toBe(true);
      expect(fragments.some(({ match }) => match)).toBe(true);
    }
  }
  return hits.length;
}

test.each(Array.from({ length: SEEDS }, (_, at) => at + 1))('history %i', async (seed) => {
  const dice = new Dice('search', seed);
  const data = temporaryFolder();
  const onFault = (error) => expect.soft(error).toBeUndefined();
  // Two stores take turns, as two processes would, and share the indexes.
  const stores = [await open(data, { onFault }), await open(data, { onFault })];
  onTestFinished(() => Promise.all(stores.map((one) => one.close())));

  // In every other history, the pages that come and go lie on both sides of a block's end.
  const filler = Array.from({ length: seed % 2 ? 0 : BLOCK_SIZE - 8 }, (_, at) => {
    const title = at % 40 ? 'filler' : dice.pick(WORDS);
    return { '@type': 'Page', n: 100 + at, owner: dice.pick(OWNERS), title, tags: [], parts: [] };
  });
  const created = await stores[0].createDatabase('site', { classes: CLASSES, documents: filler });
  await created.rules.set(POLICIES);
  const heads = new Map([['main', new Map(filler.map((one) => [idOf(one), one]))]]);
  const commits = [{ id: (await created.head()).id, documents: heads.get('main') }];

  let hits = 0;
  for (let step = 0; step < STEPS; step++) {
    const site = await dice.pick(stores).database('site');
    if (dice.chance(0.2)) {
      const { id, documents } = dice.pick(commits);
      await site.createBranch(`b${step}`, { from: id });
      heads.set(`b${step}`, documents);
    }
    const name = dice.pick([...heads.keys()]);
    const documents = new Map(heads.get(name));
    await site.branch(name).transaction(async (transaction) => {
      for (let edits = 1 + dice.below(8); edits > 0; edits--) {
        const drawn = drawDocument(dice, dice.pick(['Page', 'Page', 'Memo']), dice.below(16));
        const [id, old] = [idOf(drawn), documents.get(idOf(drawn))];
        if (old && dice.chance(0.25)) {
          await transaction.delete(id);
          documents.delete(id);
        } else {
          documents.set(id, old && dice.chance(0.4) ? { ...old, owner: drawn.owner } : drawn);
          await transaction.upsert(documents.get(id));
        }
      }
      if (dice.chance(0.2)) hits += await compare(dice, transaction, [...documents.values()]);
    });
    heads.set(name, documents);
    commits.push({ id: (await site.branch(name).head()).id, documents });

    const reader = await dice.pick(stores).database('site');
    const ann = reader.as({ name: 'ann' });
    const past = dice.pick(commits);
    using snapshot = await reader.at(past.id);
    const all = [...documents.values()];
    if (dice.chance(0.7)) hits += await compare(dice, reader.branch(name), all);
    if (dice.chance(0.7)) hits += await compare(dice, ann.branch(name), all.flatMap(seenByAnn));
    if (dice.chance(0.7)) hits += await compare(dice, snapshot, [...past.documents.values()]);

    // A ruled user's own writes are in no index until they are committed, so this search scans.
    if (dice.chance(0.15)) {
      const added = { ...drawDocument(dice, 'Page', 50), owner: 'ann' };
      const undone = ann.branch(name).transaction(async (transaction) => {
        await transaction.insert(added);
        hits += await compare(dice, transaction, [...all, added].flatMap(seenByAnn));
        throw new Error('Undone');
      });
      await expect(undone).rejects.toThrow('Undone');
    }
  }
  expect(hits).toBeGreaterThan(STEPS);
});
