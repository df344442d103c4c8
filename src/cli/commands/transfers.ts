/** The commands that move commits between databases. */
import { statSync } from 'node:fs';
import { Option } from 'commander';
import type { FetchOptions } from '../../index.ts';
import { requireStoreAt } from '../../service/store-location.ts';
import {
  basic,
  branchCommand,
  command,
  combineOption,
  connected,
  databaseCommand,
  done,
  inOrganization,
  preferOption,
  reportOutcome,
  sideOf,
  type Flags,
} from '../command.ts';
import type { Moved } from '../connection.ts';
import { megabytes, readPassword, withProgress } from '../terminal.ts';

type Transfer = Pick<FetchOptions, 'authorization' | 'onProgress'>;

interface TransferFlags extends Flags {
  readonly remoteUser?: string;
  readonly remoteBranch?: string;
}

const remoteUserOption = () =>
  new Option('--remote-user <name>', 'who signs in at the remote, with VARVE_REMOTE_PASSWORD');
const REMOTE = ['[remote]', 'the name of a remote', 'origin'] as const;
const REMOTE_BRANCH = [
  '--remote-branch <name>',
  'the branch there, if it has another name',
] as const;

async function transfer<T>(
  { remoteUser }: TransferFlags,
  work: (options: Transfer) => Promise<T>,
): Promise<T> {
  const authorization =
    remoteUser && basic(remoteUser, await readPassword('VARVE_REMOTE_PASSWORD', remoteUser));
  return withProgress((show) =>
    work({
      authorization,
      onProgress: ({ commits, totalCommits, bytes }) =>
        show(commits, totalCommits, `${commits} commits, ${megabytes(bytes)}`),
    }),
  );
}

const reportMoved = (flags: Flags, verb: string, { changed, commits }: Moved) =>
  done(flags, changed ? `${verb} ${commits} commit${commits === 1 ? '' : 's'}.` : 'Up to date.', {
    changed,
    commits,
  });

type CloneFlags = TransferFlags & { readonly fromStore?: string };
type Place = { readonly store: string; readonly name: string };

const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** The copy gets no remote, since a store's URL may hold a password. */
async function cloneAcross(from: Place, to: Place, { onProgress }: Transfer): Promise<void> {
  await requireStoreAt(from, '--from-store');
  const { open } = await import('../../index.ts');
  const source = await open({ store: from.store, deliverWebhooks: false });
  try {
    const original = await source.database(from.name);
    const target = await open({ store: to.store, deliverWebhooks: false });
    await target.clone(to.name, original, { onProgress }).finally(() => target.close());
  } finally {
    await source.close();
  }
}

export const cloneCommand = () =>
  command('clone', 'copy a database, with all of its history')
    .argument('<from>', 'http(s)://host/org/db, org/db beside the copy, or a bundle')
    .argument('[database]', 'the name of the copy; by default, the last part of <from>')
    .addOption(
      new Option(
        '--from-store <place>',
        'the data folder or postgres:// URL that holds <from>',
      ).conflicts('url'),
    )
    .addOption(remoteUserOption())
    .action(async (from: string, name: string | undefined, flags: CloneFlags) => {
      const database = inOrganization(
        name ??
          from
            .replace(/(\.varve|\/+)$/, '')
            .split('/')
            .at(-1)!,
      );
      const source = isFile(from) ? { bundle: from } : from;
      await transfer(flags, (options) =>
        flags.fromStore === undefined
          ? connected(flags, (connection) => connection.clone(database, source, options), 'nothing')
          : cloneAcross(
              { store: flags.fromStore, name: from },
              { store: flags.data, name: database },
              options,
            ),
      );
      done(flags, `Cloned into ${database}.`, { database });
    });

export const fetchCommand = () =>
  databaseCommand('fetch', "bring a remote's commits, and move none of your branches")
    .argument(...REMOTE)
    .addOption(remoteUserOption())
    .action((database: string, remote: string, flags: TransferFlags) =>
      connected(flags, async (connection) =>
        reportMoved(
          flags,
          'Fetched',
          await transfer(flags, async (options) =>
            (await connection.database(database)).fetch({ ...options, remote }),
          ),
        ),
      ),
    );

export const pullCommand = () =>
  branchCommand('pull', "fetch, then fast-forward a branch to the remote's")
    .argument(...REMOTE)
    .option(...REMOTE_BRANCH)
    .addOption(new Option('--merge', 'merge if both have new commits').conflicts('rebase'))
    .option('--rebase', 'or put yours on top')
    .option('--no-fetch', 'take what was fetched or unbundled before')
    .addOption(combineOption())
    .addOption(preferOption())
    .addOption(remoteUserOption())
    .action(
      (
        database: string,
        remote: string,
        flags: TransferFlags & {
          merge?: true;
          rebase?: true;
          fetch: boolean;
          combine?: true;
          prefer?: string;
        },
      ) =>
        connected(flags, async (connection) => {
          const { branch, remoteBranch, fetch } = flags;
          const strategy = flags.merge ? 'MERGE' : flags.rebase && 'REBASE';
          const pull = {
            remote,
            remoteBranch,
            fetch,
            strategy,
            combine: flags.combine,
            prefer: sideOf(flags.prefer),
          } as const;
          reportOutcome(
            flags,
            await transfer(flags, async (options) =>
              (await connection.database(database)).branch(branch).pull({ ...options, ...pull }),
            ),
          );
        }),
    );

export const pushCommand = () =>
  branchCommand('push', "fast-forward a remote's branch to yours")
    .argument(...REMOTE)
    .option(...REMOTE_BRANCH)
    .addOption(remoteUserOption())
    .action((database: string, remote: string, flags: TransferFlags) =>
      connected(flags, async (connection) => {
        const { branch, remoteBranch } = flags;
        reportMoved(
          flags,
          'Pushed',
          await transfer(flags, async (options) =>
            (await connection.database(database))
              .branch(branch)
              .push({ ...options, remote, remoteBranch }),
          ),
        );
      }),
    );

export const bundleCommand = () =>
  databaseCommand('bundle', 'write commits to a file, to carry where there is no network')
    .argument('<file>')
    .option('--refs <ref...>', 'only these branches and tags')
    .option('--since <ref...>', 'leave out the history of these')
    .action(
      (database: string, file: string, flags: Flags & { refs?: string[]; since?: string[] }) =>
        connected(flags, async (connection) => {
          await (
            await connection.database(database)
          ).bundle(file, { refs: flags.refs, since: flags.since });
          done(flags, `Wrote ${file}.`, { file });
        }),
    );

export const unbundleCommand = () =>
  databaseCommand('unbundle', "take in a bundle's commits, as a fetch does")
    .argument('<file>')
    .option('--remote <name>', 'its branches become NAME/BRANCH', 'bundle')
    .action((database: string, file: string, flags: Flags & { remote: string }) =>
      connected(flags, async (connection) => {
        const { remote } = flags;
        await transfer(flags, async ({ onProgress }) =>
          (await connection.database(database)).unbundle(file, { remote, onProgress }),
        );
        done(flags, `Unbundled. To move main: varve pull ${database} ${remote} --no-fetch`, {
          remote,
        });
      }),
    );
