/** The first queries to a server that says it is ready, after a load or a restore. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { duration, time, verdict } from '../measure.ts';
import { scratchFolder } from '../scratch.ts';
import { open, restore } from '../varve.ts';
import {
  askOnce,
  buildIndexes,
  copyOfShop,
  load,
  serve,
  type Question,
  type Shop,
} from './client.ts';
import { CATEGORIES, CLASSES } from './data.ts';
import { ofCustomer, withProduct, withStatus } from './queries.ts';
import { under, type Subject } from './subject.ts';

/** Less than one scan of the shop takes. */
const MOST_MS = 500;
const LISTING = `Listing ${CATEGORIES} categories, with no index`;
const DECLARED = 'The slowest of ten at once after a restore, with declared indexes';
const EXPLAINED = 'Varve-Explain gives the plan and the rows read';

const INDEXES: Record<string, string[][]> = {
  Order: [
    ['status', 'placedAt'],
    ['customer', 'placedAt'],
  ],
  Line: [['product']],
};

/** Returns the time until the server was ready. The read by id then builds the GraphQL types. */
async function untilReady({ server, api }: Shop): Promise<number> {
  const taken = await time(async () => {
    while (!(await fetch(`${server.url}/api/ready`)).ok) await sleep(100);
  });
  const query = '{ it: Category_by_id(id: "Category/category-0") { name } }';
  await askOnce(api, { query, expected: { name: 'category-0' } });
  return taken;
}

async function restoredWithIndexes(): Promise<string> {
  const [source, backup, copy] = [
    scratchFolder(),
    join(scratchFolder(), 'backup'),
    scratchFolder(),
  ];
  const classes = CLASSES.map((one) => {
    const indexes = INDEXES[one['@id']];
    return indexes ? { ...one, '@metadata': { varve: { indexes } } } : one;
  });
  await load(source, classes);
  await using varve = await open(source);
  await varve.backup(backup);
  await restore(backup, copy);
  return copy;
}

async function explain({ api }: Shop, question: Question) {
  await buildIndexes(api, question);
  const response = await fetch(api.url, {
    method: 'POST',
    headers: {
      Authorization: api.authorization,
      'Content-Type': 'application/json',
      'Varve-Explain': 'true',
    },
    body: JSON.stringify({ query: question.query, variables: question.variables }),
  });
  const { extensions } = (await response.json()) as {
    extensions?: { explain?: { plan: string; rowsRead: number }[] };
  };
  return extensions?.explain?.[0];
}

export const firstQueries: Subject = {
  title: 'First queries',
  columns: ['From listening until ready', 'Result', 'Target'],
  labels: [LISTING, DECLARED, EXPLAINED],
  async run({ wants, row }) {
    async function measure(label: string, folder: string, questions: Question[]): Promise<void> {
      await using shop = await serve(folder);
      const ready = await untilReady(shop);
      const taken = await Promise.all(questions.map((one) => askOnce(shop.api, one)));
      row(label, duration(ready), ...under(Math.max(...taken), MOST_MS));
    }
    if (wants(LISTING)) {
      const names = Array.from({ length: CATEGORIES }, (_, index) => `category-${index}`).sort();
      const expected = names.map((name) => ({ name }));
      await measure(LISTING, await copyOfShop(), [
        { query: '{ it: Category { name } }', expected },
      ]);
    }
    if (wants(DECLARED)) {
      const kinds = [withStatus, ofCustomer, withProduct];
      const questions = Array.from({ length: 10 }, (_, at) => kinds[at % kinds.length]!(at));
      await measure(DECLARED, await restoredWithIndexes(), questions);
    }
    if (wants(EXPLAINED)) {
      await using shop = await serve(await copyOfShop());
      const { plan = 'no plan', rowsRead = 0 } = (await explain(shop, withStatus(0))) ?? {};
      const isTold = plan.startsWith('index') && rowsRead > 0;
      row(EXPLAINED, '', `${plan}, ${rowsRead} rows`, `names the index: ${verdict(isTold)}`);
    }
  },
};
