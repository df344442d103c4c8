import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { open } from '../../../src/index.ts';
import { BlockUpdate } from '../../../src/query/text/block-update.ts';
import { LayerSource } from '../../../src/query/layer-source.ts';
import { NodeStore, UnreadableNodeError } from '../../../src/tree/node-store.ts';
import { openShell } from '../../cli/shell.ts';
import { openFolder, refusal } from '../../library/lakes.ts';
import { temporaryFolder } from '../../support/folder.ts';

const classesWith = (mark = '@search') =>
  `type Note @key(fields: ["n"]) { n: Int!, group: Int, text: String! ${mark} }`;

const note = (text, n) => ({ '@type': 'Note', n, group: n % 100, text });

async function openNotes(texts, mark?) {
  const varve = await openFolder();
  const documents = texts.map(note);
  const notes = await varve.createDatabase('notes', { classes: classesWith(mark), documents });
  const find = async (query, options?) =>
    (await notes.search(query, options)).map(({ document }) => document.text);
  return { varve, notes, find };
}

const marked = ({ fragments, cutBefore, cutAfter }) =>
  [
    cutBefore ? '…' : '',
    ...fragments.map(({ text, match }) => (match ? `[${text}]` : text)),
    cutAfter ? '…' : '',
  ].join('');

function spyOn(prototype, method) {
  const spy = vi.spyOn(prototype, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe('words', () => {
  const CASES = [
    ['Crème BRÛLÉE', 'creme brulee', 'crem'],
    ['cre\u0300me fraiche', 'CRÈME FRAÎCHE', 'fraicheur'],
    ['Straße in Łódź', 'STRASSE lodz', 'stra'],
    ['ＦＵＬＬ ﬁne co\u00adoperate', 'full fine cooperate', 'operate'],
    ['ΟΔΟΣ', 'οδός', 'οδο'],
    ['Don’t pay 3.14', "don't 3.14", '14'],
    ['我在北京大学学习中文', '中文北京', '上海'],
    ['バスで東京に行く'.normalize('NFD'), 'バス 東京', 'パス'],
    ['ฉันชอบกินข้าวผัด', 'ชอบ', 'ชอ'],
    ['한국어 공부'.normalize('NFD'), '한국어', '한국'],
    [`${'x'.repeat(20_000)} end`, `${'x'.repeat(200)} end`, 'x'],
  ];

  test('match whatever their case, accents, form and script', async () => {
    const { find } = await openNotes(CASES.map(([text]) => text));
    for (const [text, finding, missing] of CASES)
      expect([await find(finding), await find(missing)], finding).toEqual([[text], []]);
  });

  test.each([
    ['en', 'She was running Ann’s shop', 'runs ann', 'runner'],
    ['de-AT', 'Die Häuser', 'haus', 'hau'],
    ['fr', 'L’été, les chevaux sont brûlés', 'ete cheval brûler brules', 'chevalier'],
    ['ru', 'Красный дом', 'красная дома', 'краска'],
    ['nb', 'bilene', 'bil', 'bi'],
    ['ja', 'running', 'running', 'runs'],
  ])('have the stems of %s', async (language, text, finding, missing) => {
    const { find } = await openNotes([text], `@search(language: "${language}")`);
    expect([await find(finding), await find(missing)]).toEqual([[text], []]);
  });

  test('are completed also past the end of their stem', async () => {
    const { find } = await openNotes(['running'], '@search(language: "en")');
    for (const query of ['r', 'runni', 'running', 'runs'])
      expect(await find(query, { prefix: true })).toEqual(['running']);
  });
});

test('any text is a query', async () => {
  const { find } = await openNotes(['red fox', 'fox red', 'red hen', 'e-mail or post']);
  const CASES = {
    '': [],
    '  " * - ( \0 \ud800': [],
    '-hen': [],
    '"red fox': ['red fox'],
    '“fox red”': ['fox red'],
    'red -"red fox"': ['fox red', 'red hen'],
    'red - hen': ['red hen'],
    '"red f*"': ['red fox'],
    'red -f*': ['red hen'],
    'red hen OR post': ['red hen'],
    'OR hen OR OR post OR': ['e-mail or post', 'red hen'],
    'hen or post': [],
    OR: ['e-mail or post'],
    'mail-e': ['e-mail or post'],
    'post -e-mail': [],
    '(hen) +red:': ['red hen'],
    'constructor OR __proto__': [],
  };
  for (const [query, texts] of Object.entries(CASES))
    expect((await find(query)).sort(), query).toEqual(texts);
  expect(await find('re he', { prefix: true })).toEqual([]);
  expect(await find('hen -r', { prefix: true })).toEqual(['red hen']);
});

test('a highlight is the passage with the most different words, as it is stored', async () => {
  const filler = (count) => Array.from({ length: count }, () => '.').join('x ') + 'x';
  const long = `fox fox fox ${filler(60)} Fox, hen ${filler(60)}`;
  const { notes } = await openNotes(['<b>Red</b> Föx & "red  fox"!', long]);
  const passages = async (query) =>
    (await notes.search(query)).flatMap(({ highlights }) => highlights.map(marked));

  expect(await passages('red fox -hen')).toEqual(['<b>[Red]</b> [Föx] & "[red]  [fox]"!']);
  expect(await passages('"red fox" re*')).toEqual(['<b>[Red]</b> Föx & "[red  fox]"!']);
  expect(await passages('hen fox')).toEqual([
    `…${filler(15).slice(1)} [Fox], [hen] ${filler(15)}…`,
  ]);
  expect((await notes.search('hen', { highlights: false }))[0].highlights).toEqual([]);
});

test('a text of 70,000 words has its phrases and counts', async () => {
  const text = `${'ab '.repeat(70_000)}cd ef`;
  const { notes } = await openNotes([text, 'ab']);
  const [hit] = await notes.search('"ab cd ef"');
  expect(marked(hit.highlights[0])).toBe(`…${'ab '.repeat(29)}[ab cd ef]`);
  expect((await notes.search('ab')).map(({ document }) => document.n)).toEqual([0, 1]);
});

describe('cost', () => {
  const TEXTS = Array.from({ length: 2000 }, (_, n) => `common w${n}${' pad'.repeat(n % 31)}`);

  test('a search reads its page, an edit is indexed alone, and a narrow filter goes first', async () => {
    const { notes } = await openNotes(TEXTS);
    await notes.search('common', { limit: 1 });
    const indexed = spyOn(BlockUpdate.prototype, 'replace');
    const read = spyOn(LayerSource.prototype, 'getDocuments');
    const countRead = async (...search) => {
      read.mockClear();
      const hits = await notes.search(...search);
      return [hits.map(({ document }) => document.n), read.mock.calls.flat(2).length];
    };

    await notes.update('Note/7', { set: { text: 'common common' } });
    await notes.update('Note/8', { set: { group: 9 } });
    expect(await countRead('common', { limit: 2 })).toEqual([[7, 0], 2]);
    expect(indexed).toHaveBeenCalledTimes(1);

    const where = { group: 99 };
    await vi.waitFor(async () => {
      const [found, documents] = await countRead('common', { type: 'Note', where, limit: 8 });
      const byLength = (a, b) => (a % 31) - (b % 31);
      const passing = Array.from({ length: 20 }, (_, at) => 100 * at + 99);
      expect(found).toEqual(passing.sort(byLength).slice(0, 8));
      expect(documents).toBeLessThan(200);
    }, 30_000);
  });

  test('the index survives a restart and a new weight', async () => {
    const data = temporaryFolder();
    const first = await open(data);
    const documents = ['red fox', 'red'].map(note);
    const created = await first.createDatabase('notes', { classes: classesWith(), documents });
    const [before] = await created.search('fox');
    await first.close();

    const indexed = spyOn(BlockUpdate.prototype, 'replace');
    const notes = await (await openFolder(data)).database('notes');
    await notes.applyClasses(classesWith('@search(weight: 2.5)'));
    expect((await notes.search('fox'))[0].score).toBeGreaterThan(before.score);
    expect(indexed).not.toHaveBeenCalled();
  });

  test('a damaged index gives the same answer, and is built again', async () => {
    const { notes } = await openNotes(TEXTS.slice(0, 200));
    const ask = () => notes.search('"common w1*" -w10', { limit: 5 });
    const expected = await ask();
    const { peek, load } = NodeStore.prototype;
    const indexed = spyOn(BlockUpdate.prototype, 'replace');
    const isOfIndex = (node) => node?.level === 0 && node.bytes.includes('wcommon\0');
    const hidden = [
      spyOn(NodeStore.prototype, 'peekChild').mockReturnValue(undefined),
      spyOn(NodeStore.prototype, 'load').mockImplementation(async function (hashes) {
        const lost = hashes.find((hash) => isOfIndex(peek.call(this, hash)));
        if (lost) throw new UnreadableNodeError(this, lost, 'missing');
        return load.call(this, hashes);
      }),
    ];
    expect(await ask()).toEqual(expected);
    for (const spy of hidden) spy.mockRestore();
    expect(await ask()).toEqual(expected);
    expect(indexed).toHaveBeenCalledTimes(200);
  });
});

test('a rule that follows a link sees a change of its target', async () => {
  const varve = await openFolder();
  const site = await varve.createDatabase('site', {
    classes: `type Book @key(fields: ["n"]) { n: Int!, isOpen: Boolean! }
      type Page { book: Book!, text: String! @search }`,
    documents: [
      { '@type': 'Book', n: 1, isOpen: false },
      { '@type': 'Page', book: 'Book/1', text: 'secret' },
    ],
  });
  const classes = { Page: { read: { where: { book: { isOpen: { eq: true } } } } } };
  await site.rules.set([{ name: 'all', who: 'anyone', branches: { main: ['read'] }, classes }]);
  for (const isOpen of [false, true, false]) {
    await site.update('Book/1', { set: { isOpen } });
    expect(await site.as({ name: 'vic' }).search('secret')).toHaveLength(isOpen ? 1 : 0);
  }
});

describe('GraphQL', () => {
  const CLASSES = `
    interface Named { name: String! @search }
    type Tea implements Named { name: String!, price: Int! }
    type Shop { about: String @search(weight: 2) }
    type Tea_search { n: Int }
    type Tea_Hit { n: Int }
    type Bill { text: String }`;

  test('searches one class, a parent, all classes and the past, in both schemas', async () => {
    const varve = await openFolder();
    const shop = await varve.createDatabase('shop', {
      classes: CLASSES,
      documents: [
        { '@type': 'Tea', name: 'Green needle', price: 4 },
        { '@type': 'Tea', name: 'Green', price: 9 },
        { '@type': 'Bill', text: 'green' },
      ],
    });
    await shop.insert({ '@type': 'Shop', about: 'Green' });
    const query = `{
      Tea_search_(query: "gre", prefix: true, filter: { price: { lt: 5 } }) { __typename document { price } }
      Named_search(query: "green", offset: 1) { document { name } }
      _search(query: "green", limit: 2) { document { _type ... on Tea { price } } }
      _at(ref: "main~1") { _search(query: "green", type: "Shop") { score } }
    }`;
    for (const lean of [false, true]) {
      expect(await shop.graphql(query, {}, { lean })).toEqual({
        data: {
          Tea_search_: [{ __typename: 'Tea_Hit_', document: { price: 4 } }],
          Named_search: [{ document: { name: 'Green needle' } }],
          _search: [{ document: { _type: 'Shop' } }, { document: { _type: 'Tea', price: 9 } }],
          _at: { _search: [] },
        },
      });
    }
    expect(
      (await shop.graphql('{ Bill_search(query: "") { score } }')).errors[0].message,
    ).toContain('Cannot query field "Bill_search"');
  });

  test("is bounded by the request's budget", async () => {
    const { notes } = await openNotes(['red']);
    const query = 'query ($query: String!) { Note_search(query: $query) { score } }';
    const { errors } = await notes.graphql(query, { query: 'red '.repeat(200_000) });
    expect(errors[0]).toMatchObject({
      message: expect.stringContaining('a very long search text'),
      extensions: { code: 'LIMIT_EXCEEDED' },
    });
  });
});

test('wrong marks and options are refused, with their cause', async () => {
  const { varve, notes } = await openNotes(['red']);
  const create = (classes) => varve.createDatabase('other', { classes });
  for (const [classes, cause] of [
    ['type A { n: Int @search }', 'a property that holds text'],
    [classesWith('@search(weight: 0)'), 'expected a weight from 0.001 to 1000, got 0'],
    [classesWith('@search(language: "german")'), 'a language tag such as "de"'],
  ])
    await expect(create(classes)).rejects.toMatchObject(refusal('SCHEMA_VIOLATION', cause));

  const plain = await create(classesWith(''));
  for (const [search, code, cause] of [
    [() => plain.search('red'), 'BAD_INPUT', 'No field of any class is marked'],
    [() => plain.search('red', { type: 'Note' }), 'BAD_INPUT', 'No field of Note is marked'],
    [() => notes.search('red', { type: 'Nope' }), 'NOT_FOUND', 'There is no class "Nope"'],
    [() => notes.search('red', { where: { n: 1 } }), 'BAD_INPUT', 'where needs the option type'],
    [() => notes.search('red', { limt: 1 }), 'BAD_INPUT', '"limt" is not an option'],
    [() => notes.search(undefined), 'BAD_INPUT', 'The query must be a string'],
  ])
    await expect(search()).rejects.toMatchObject(refusal(code, cause));
});

test('the marks are printed in SDL as they were written', async () => {
  const mark = '@search(language: "de", weight: 0.5)';
  const { notes } = await openNotes([], mark);
  expect(await notes.classesSdl()).toContain(`text: String! ${mark}`);
});

test('varve search asks a server, and says when nothing is marked', async () => {
  const { server, ok, varve } = await openShell('--url');
  const library = await openFolder(server.data);
  const documents = ['Red\nfox \x1b[2J', 'red hen'].map(note);
  await library.createDatabase('notes', { classes: classesWith(), documents });
  await library.createDatabase('plain', { classes: classesWith('') });

  expect(await ok('search notes red fo --prefix --class Note -n 1')).toMatch(
    /^Note\/0 [\d.]+\n {2}text: Red fox \\u001b\[2J$/,
  );
  expect(await varve('search plain red')).toEqual({
    code: 1,
    text: 'No class has a field that is marked with @search',
  });
});
