/** A shop under an application's load, behind a real server. BENCH_ONLY matches subjects and rows. */
import { count, table } from './measure.ts';
import { isWanted, SHOP_SIZE } from './settings.ts';
import { bulkWrites, smallWrites } from './shop/waits.ts';
import { databases } from './shop/databases.ts';
import { firstQueries } from './shop/first-queries.ts';
import { queries } from './shop/queries.ts';
import { smallCommits } from './shop/small-commits.ts';
import { sortableTable } from './shop/sortable-table.ts';
import type { Subject } from './shop/subject.ts';
import { subscribers } from './shop/subscribers.ts';
import { twoServers } from './shop/two-servers.ts';

const SUBJECTS: Subject[] = [
  smallWrites,
  bulkWrites,
  queries,
  firstQueries,
  sortableTable,
  subscribers,
  smallCommits,
  databases,
  twoServers,
];

console.log(`\n# A shop of ${count(SHOP_SIZE)} documents`);
for (const { title, columns, labels, run } of SUBJECTS) {
  const wanted = labels.filter((label) => isWanted(`${title}: ${label}`));
  if (wanted.length === 0) continue;
  const row = table(title, '', ...columns);
  const wants = (label: string) => wanted.includes(label);
  // A subject that fails does not cost the figures of the others.
  await run({ wants, row: (label, ...cells) => void (wants(label) && row(label, ...cells)) }).catch(
    (error: unknown) => {
      console.error(error);
      process.exitCode = 1;
    },
  );
}
