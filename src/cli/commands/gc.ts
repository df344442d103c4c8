import { Argument, InvalidArgumentError } from 'commander';
import { DEFAULT_GRACE_DAYS, type CollectedDatabase } from '../../service/maintenance.ts';
import { requireStoreAt } from '../../service/store-location.ts';
import { command, connected, inOrganization, report, type Flags } from '../command.ts';
import { ask, listDatabases } from '../connection/connection.ts';
import { counted, megabytes, plain } from '../terminal.ts';

type GcFlags = Flags & { readonly graceDays: number };

const MUTATION = `mutation ($graceDays: Float) { _collectGarbage(graceDays: $graceDays) {
  removedCommits sparedCommits removedNodes compactedNodes freedBytes } }`;

function days(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a number of days, such as 7 or 0.5.');
}

export const gcCommand = () =>
  command('gc', 'remove the commits that nothing leads to, and compact the rest')
    .addArgument(new Argument('[database]', 'by default, all').argParser(inOrganization))
    .option(
      '--grace-days <n>',
      'how long a commit stays after a branch or tag has left it',
      days,
      DEFAULT_GRACE_DAYS,
    )
    .action(async (database: string | undefined, flags: GcFlags) => {
      const results = await (flags.url === undefined ? inStore : onServer)(database, flags);
      report(flags, results, results.map(describe));
    });

/** Not through GraphQL, which has no path to the database of users. */
async function inStore(database: string | undefined, { data, graceDays }: GcFlags) {
  await requireStoreAt({ data });
  const varve = await (await import('../../index.ts')).open({ data });
  try {
    return await varve.collectGarbage({ database, graceDays });
  } finally {
    await varve.close();
  }
}

async function onServer(only: string | undefined, flags: GcFlags) {
  const results: CollectedDatabase[] = [];
  await connected(flags, async (connection) => {
    const all = only ? [only] : (await listDatabases(connection)).map(({ path }) => path);
    for (const database of all) {
      const variables = { graceDays: flags.graceDays };
      const result = await ask<CollectedDatabase>(
        connection,
        `${database}/_meta`,
        MUTATION,
        variables,
      );
      results.push({ ...result, database });
    }
  });
  return results;
}

function describe(result: CollectedDatabase): string {
  const { database, removedCommits, sparedCommits, compactedNodes, freedBytes } = result;
  const spared = sparedCommits > 0 ? `, spared ${counted(sparedCommits, 'commit')} in use` : '';
  return plain(
    `${database}: removed ${counted(removedCommits, 'commit')}${spared}, ` +
      `compacted ${counted(compactedNodes, 'node')}, freed ${megabytes(Math.max(0, freedBytes))}.`,
  );
}
