import { Argument, InvalidArgumentError } from 'commander';
import { DEFAULT_GRACE_DAYS } from '../../service/defaults.ts';
import type { CollectedDatabase } from '../../service/maintenance.ts';
import { command, connected, inOrganization, report, type Flags } from '../command.ts';
import { counted, megabytes, plain } from '../terminal.ts';

type GcFlags = Flags & { readonly graceDays: number };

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
      const options = { database, graceDays: flags.graceDays };
      const results = await connected(
        flags,
        (connection) => connection.collectGarbage(options),
        'store',
      );
      report(flags, results, results.map(describe));
    });

function describe(result: CollectedDatabase): string {
  const { database, removedCommits, sparedCommits, compactedNodes, freedBytes } = result;
  const spared = sparedCommits > 0 ? `, spared ${counted(sparedCommits, 'commit')} in use` : '';
  return plain(
    `${database}: removed ${counted(removedCommits, 'commit')}${spared}, ` +
      `compacted ${counted(compactedNodes, 'node')}, freed ${megabytes(Math.max(0, freedBytes))}.`,
  );
}
