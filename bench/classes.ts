/** What a large schema costs: its GraphQL types are built once, on the first query. */
import assert from 'node:assert/strict';
import { duration, median, table, time, verdict } from './measure.ts';
import { scratchFolder } from './scratch.ts';
import { open } from './varve.ts';

const CLASS_COUNT = 200;
const FIRST_QUERY_MS = 3000;
/** Far less than building the types again would take. */
const REBUILT_FROM_SHARE = 0.05;

const classes = Array.from({ length: CLASS_COUNT }, (_, index) => ({
  '@type': 'Class',
  '@id': `Kind${index}`,
  '@key': { '@type': 'Lexical', '@fields': ['code'] },
  code: 'xsd:string',
  amount: 'xsd:integer',
  ...Object.fromEntries(
    Object.entries({
      title: 'xsd:string',
      price: 'xsd:decimal',
      seen: 'xsd:dateTime',
      open: 'xsd:boolean',
      next: `Kind${(index + 1) % CLASS_COUNT}`,
    }).map(([name, range]) => [name, { '@type': 'Optional', '@class': range }]),
  ),
  tags: { '@type': 'Set', '@class': 'xsd:string' },
  related: { '@type': 'Set', '@class': `Kind${(index * 7) % CLASS_COUNT}` },
}));

async function run(): Promise<void> {
  const varve = await open(scratchFolder());
  const database = await varve.createDatabase('wide', {
    classes,
    documents: { '@type': 'Kind7', code: 'a', amount: 0 },
  });
  const query = (amount: number) =>
    time(async () =>
      assert.deepEqual(
        JSON.stringify(await database.graphql('{ Kind7 { amount } }')),
        JSON.stringify({ data: { Kind7: [{ amount }] } }),
      ),
    );

  const first = await query(0);
  const afterCommits = [];
  for (let amount = 1; amount <= 21; amount++) {
    await database.update('Kind7/a', { set: { amount } });
    afterCommits.push(await query(amount));
  }
  const later = median(afterCommits);
  const row = table(`A schema of ${CLASS_COUNT} classes, with 9 fields each`, '', 'Time', 'Target');
  row(
    'First query',
    duration(first),
    `${duration(FIRST_QUERY_MS)}: ${verdict(first <= FIRST_QUERY_MS)}`,
  );
  row(
    'First query after a commit of data',
    duration(later),
    `no rebuild: ${verdict(later < first * REBUILT_FROM_SHARE)}`,
  );
  await varve.close();
}

await run();
