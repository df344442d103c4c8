import { Option } from 'commander';
import {
  branchCommand,
  combineOption,
  connected,
  preferOption,
  reportOutcome,
  sideOf,
  type Flags,
} from '../command.ts';
import { ask, branchPath, OUTCOME, type Outcome } from '../connection.ts';
import { keyOption } from '../options.ts';

interface MergeFlags extends Flags {
  readonly message?: string;
  readonly combine?: true;
  readonly prefer?: string;
  readonly dryRun?: true;
  readonly ffOnly?: true;
  readonly replay?: true;
}

const MERGE = `mutation ($from: String!, $strategy: VarveMergeStrategy, $message: String, $combine: Boolean, $prefer: VarveSide, $dryRun: Boolean) {
  _merge(from: $from, strategy: $strategy, message: $message, combine: $combine, prefer: $prefer, dryRun: $dryRun) { ${OUTCOME} } }`;

export const mergeCommand = () =>
  branchCommand('merge', 'merge a ref into a branch')
    .argument('<from>', 'a branch, tag or commit')
    .option('-m, --message <text>', "the merge commit's message")
    .addOption(combineOption())
    .addOption(preferOption())
    .addOption(new Option('--ff-only', 'only fast-forward').conflicts('replay'))
    .option('--replay', 'copy each commit')
    .option('--dry-run', 'say what would happen, and change nothing')
    .addOption(keyOption())
    .action((database: string, from: string, flags: MergeFlags) =>
      connected(flags, async (connection) => {
        const { message, combine, dryRun, ffOnly, replay } = flags;
        const strategy = ffOnly ? 'FAST_FORWARD_ONLY' : replay ? 'REPLAY' : 'MERGE';
        const variables = {
          from,
          strategy,
          message,
          dryRun,
          combine,
          prefer: sideOf(flags.prefer),
        };
        const outcome = await ask<Outcome>(
          connection,
          branchPath(database, flags.branch),
          MERGE,
          variables,
          { idempotencyKey: flags.idempotencyKey },
        );
        reportOutcome(
          flags,
          dryRun && outcome.status === 'MERGED' ? { ...outcome, status: 'WOULD_MERGE' } : outcome,
        );
      }),
    );
