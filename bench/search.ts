/** Full-text search beside SQLite's FTS5, and whether a search after an edit costs that edit. */
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import {
  alternate,
  count,
  duration,
  megabytes,
  repeated,
  table,
  time,
  times,
  verdict,
} from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { isWanted, TEXTS } from './settings.ts';
import { open, type Database } from './varve.ts';
import { randomNumbers } from './workload.ts';

const TARGET_RATIO = 2;
const VOCABULARY = 200_000;
const QUERIES_PER_ROW = 10;
const SYLLABLES = Array.from('bdfghklmnprstvz', (first) =>
  Array.from('aeiou', (vowel) => first + vowel),
).flat();

const CLASSES = `type Note @key(fields: ["number"]) { number: Int!, status: String!, text: String! @search }`;

const VISITORS = {
  name: 'visitors',
  who: 'anyone',
  branches: { main: ['read'] },
  classes: { Note: { read: { where: { status: { eq: 'published' } } } } },
};

/** The commonest word has rank 0, and is the shortest. */
function wordAt(rank: number): string {
  const last = SYLLABLES[rank % SYLLABLES.length]!;
  return rank < SYLLABLES.length ? last : wordAt(Math.floor(rank / SYLLABLES.length) - 1) + last;
}

const WORDS = Array.from({ length: VOCABULARY }, (_, rank) => wordAt(rank));

/** 150 to 250 words by Zipf's law, which is how the words of real texts are spread. */
function drawText(random: (bound: number) => number): string {
  const draw = () => WORDS[Math.floor((VOCABULARY + 1) ** (random(2 ** 24) / 2 ** 24)) - 1];
  return Array.from({ length: 150 + random(101) }, draw).join(' ');
}

function* notes(size: number) {
  const random = randomNumbers(1);
  for (let number = 0; number < size; number++) {
    const status = number % 10 === 0 ? 'draft' : 'published';
    yield { '@type': 'Note', number, status, text: drawText(random) };
  }
}

const COMMON = (at: number) => WORDS[at]!;
const MIDDLING = (at: number) => WORDS[1600 + at]!;
const RARE = (at: number) => WORDS[100_000 + at]!;

/** Both read these queries alike. */
const QUERIES: Record<string, (at: number) => string> = {
  'A rare word': RARE,
  'A middling word': MIDDLING,
  'A common word': COMMON,
  'Two middling words': (at) => `${MIDDLING(at)} ${MIDDLING(at + 100)}`,
  'A rare and a common word': (at) => `${RARE(at)} ${COMMON(at)}`,
  'Three common words': (at) => `${COMMON(at)} ${COMMON(at + 10)} ${COMMON(at + 20)}`,
  'Either of two middling words': (at) => `${MIDDLING(at)} OR ${MIDDLING(at + 100)}`,
  'A phrase of two common words': (at) => `"${COMMON(at)} ${COMMON(at + 10)}"`,
  'A prefix': (at) => `${MIDDLING(at)}*`,
};

async function load(size: number) {
  const data = scratchFolder();
  const varve = await open(data);
  const database = await varve.createDatabase('notes', { classes: CLASSES });
  await database.insert(notes(size));
  const build = await time(() => database.search(RARE(0)));
  await database.rules.set([VISITORS]);
  return { varve, database, build, bytes: statSync(join(data, 'indexes.sqlite')).size };
}

async function loadPeer(size: number) {
  const peer = new Sqlite(join(scratchFolder(), 'fts5.sqlite'));
  peer.exec('PRAGMA journal_mode = WAL; PRAGMA cache_size = -336000');
  peer.exec('CREATE VIRTUAL TABLE notes USING fts5(status UNINDEXED, text)');
  const insert = peer.prepare('INSERT INTO notes (rowid, status, text) VALUES (?, ?, ?)');
  const all = [...notes(size)];
  const build = await time(
    peer.transaction(() => {
      for (const { number, status, text } of all) insert.run(number, status, text);
      peer.exec("INSERT INTO notes (notes) VALUES ('optimize')");
    }),
  );
  const bytes = peer.prepare('SELECT total(length(block)) FROM notes_data').pluck().get() as number;
  return { peer, build, bytes };
}

const own = await load(TEXTS);
const { peer, ...ofPeer } = await loadPeer(TEXTS);

const buildRow = table(`The index of ${count(TEXTS)} texts`, 'Measure', 'Varve', 'FTS5');
buildRow('Build', duration(own.build), duration(ofPeer.build));
buildRow('Size', megabytes(own.bytes), megabytes(ofPeer.bytes));

const matches = peer.prepare<[string], number>('SELECT count(*) FROM notes(?)').pluck();
const everyRank = peer
  .prepare<[string], [number, number]>('SELECT rowid, rank FROM notes(?)')
  .raw();

for (const highlights of [false, true]) {
  const passage = highlights ? ", snippet(notes, 1, '[', ']', '…', 32)" : '';
  const best = peer.prepare<[string], { rank: number }>(
    `SELECT rowid, status, text, rank ${passage} FROM notes(?) ORDER BY rank LIMIT 10`,
  );
  const search = (query: string) =>
    own.database.search<{ number: number }>(query, { limit: 10, highlights });
  const title = `The best 10 with their texts${highlights ? ' and highlights' : ''}`;
  const row = table(title, 'Query', 'Matches', 'Varve', 'FTS5', 'Ratio', 'At most 2×');

  for (const [label, queryAt] of Object.entries(QUERIES).filter(([one]) => isWanted(one))) {
    const queries = Array.from({ length: QUERIES_PER_ROW }, (_, at) => queryAt(at));
    // The two weigh words against each other in different ways, so only one term must rank alike.
    const ranks = new Map(everyRank.all(queries[0]!));
    const ranked = (await search(queries[0]!)).map(({ document }) => ranks.get(document.number));
    const expected = best.all(queries[0]!).map(({ rank }) => rank);
    assert.ok(ranked.length === expected.length && !ranked.includes(undefined), label);
    if (!/^\w+ /.test(queries[0]!)) assert.deepEqual(ranked, expected, label);

    const found = queries.reduce((sum, query) => sum + matches.get(query)!, 0) / queries.length;
    const calls = QUERIES_PER_ROW * (label === 'A rare word' ? 50 : 1);
    const sample = (ask: (query: string) => unknown) => {
      let at = 0;
      return repeated(calls, async () => await ask(queries[at++ % queries.length]!));
    };
    const samples = [sample(search), sample((query) => best.all(query))];
    const [ours, theirs] = (await alternate(samples, found > 10_000 ? 3 : 9, 1)) as [
      number,
      number,
    ];
    const ratio = ours / theirs;
    const cells = [count(found), duration(ours), duration(theirs), times(ratio)];
    row(label, ...cells, verdict(ratio <= TARGET_RATIO));
  }
}
peer.close();

/** The edit is not timed. The search that follows brings the index up to date, and must find the edit. */
function searchAfter(
  database: Database,
  reader: Database,
  edit: (text: string, mark: string) => string,
) {
  return async () => {
    const [id, mark] = [`Note/${1 + 10 * random(TEXTS / 100)}`, `mark${marks++}`];
    const { text } = (await database.get<{ text: string }>(id))!;
    await database.update(id, { set: { text: edit(text, mark) } });
    return time(async () => {
      const [hit] = await reader.search<{ '@id': string }>(mark, { limit: 10 });
      assert.equal(hit?.document['@id'], id);
    });
  };
}

const random = randomNumbers(2);
let marks = 0;
const small = await load(TEXTS / 10);
const sizes = [TEXTS / 10, TEXTS].map((size) => `${count(size)} texts`);
const editRow = table('The first search after an edit', 'Edit', ...sizes, 'Ratio', 'At most 3×');
const append = (text: string, mark: string) => `${text} ${mark}`;
const rewrite = (_: string, mark: string) => `${drawText(random)} ${mark}`;
for (const [label, edit, isRuled] of [
  ['A word is added to a text', append, false],
  ['A whole text is replaced', rewrite, false],
  ['A whole text is replaced, and a rule hides a tenth', rewrite, true],
] as const) {
  const samples = [small, own].map(({ database }) =>
    searchAfter(database, isRuled ? database.as({ name: 'vic' }) : database, edit),
  );
  const [few, many] = (await alternate(samples, 21)) as [number, number];
  editRow(label, duration(few), duration(many), times(many / few), verdict(many / few <= 3));
}
await Promise.all([own.varve.close(), small.varve.close()]);
