/** Whether WOQL costs what it finds, and not what the database holds. */
import assert from 'node:assert/strict';
import TerminusClient from 'terminusdb';
import { alternate, count, duration, repeated, table, times, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { SIZE_PAIR } from './settings.ts';
import { open, type Database } from './varve.ts';
import { randomNumbers } from './workload.ts';

const TARGET_RATIO = 2;
const { WOQL } = TerminusClient;

const CLASSES = [
  {
    '@type': 'Class',
    '@id': 'Person',
    '@key': { '@type': 'Lexical', '@fields': ['name'] },
    name: 'xsd:string',
    knows: 'Person',
  },
];

/** 7,919 is prime, so everybody is known by exactly one other, who is far away in the order of ids. */
const known = (person: number, size: number) => (person * 7919 + 1) % size;

function* people(size: number) {
  for (let person = 0; person < size; person++) {
    yield { '@type': 'Person', name: `p${person}`, knows: `Person/p${known(person, size)}` };
  }
}

async function ask(database: Database, query: { json(): unknown }) {
  const { data, errors } = await database.graphql<{
    _woql: { bindings: Record<string, string>[] };
  }>('query ($query: JSONValue!) { _woql(query: $query) { bindings } }', { query: query.json() });
  assert.equal(errors, undefined);
  return data!._woql.bindings;
}

const threeHops = (from: string, to: string) =>
  WOQL.triple(from, 'knows', 'v:B').triple('v:B', 'knows', 'v:C').triple('v:C', 'knows', to);
const thrice = (person: number, size: number) =>
  `Person/p${known(known(known(person, size), size), size)}`;

const QUERIES: Record<string, (database: Database, size: number, person: number) => Promise<void>> =
  {
    async 'Three hops from one document'(database, size, person) {
      const [row] = await ask(database, threeHops(`Person/p${person}`, 'v:D'));
      assert.equal(row!.D, thrice(person, size));
    },
    async 'Three hops back to one document'(database, size, person) {
      const [row] = await ask(database, threeHops('v:A', thrice(person, size)));
      assert.equal(row!.A, `Person/p${person}`);
    },
    async 'Three hops from anywhere, with Limit 10'(database) {
      assert.equal((await ask(database, WOQL.limit(10, threeHops('v:A', 'v:D')))).length, 10);
    },
  };

async function run(): Promise<void> {
  const varves = await Promise.all(SIZE_PAIR.map(() => open(scratchFolder())));
  const databases: Database[] = [];
  for (const [at, size] of SIZE_PAIR.entries()) {
    databases.push(
      await varves[at]!.createDatabase('people', { classes: CLASSES, documents: people(size) }),
    );
  }
  const row = table(
    'WOQL, through GraphQL in process',
    'Query',
    ...SIZE_PAIR.map(count),
    'Ratio',
    `At most ${TARGET_RATIO}×`,
  );
  for (const [label, query] of Object.entries(QUERIES)) {
    const samples = SIZE_PAIR.map((size, at) => {
      const random = randomNumbers();
      return repeated(200, () => query(databases[at]!, size, random(size)));
    });
    const [small, large] = (await alternate(samples, 9)) as [number, number];
    row(
      label,
      duration(small),
      duration(large),
      times(large / small),
      verdict(large / small <= TARGET_RATIO),
    );
  }
  for (const varve of varves) await varve.close();
}

await run();
