/** What the commands that act on a data folder or a server have in common. */
import { existsSync } from 'node:fs';
import { Argument, Command, Option } from 'commander';
import { printJson } from '../json/print.ts';
import { requireStoreAt } from '../service/store-location.ts';
import { configOption, withConfig, type Configured } from './config.ts';
import type { Connection, Outcome } from './connection.ts';
import { dataOption, storeOption } from './options.ts';
import { paint, plain, readPassword } from './terminal.ts';

const EXIT_NOT_MERGED = 2;

export interface Flags extends Configured {
  /** A data folder, or the URL of `--store`, which only `describeStore` may show. */
  readonly data: string;
  readonly url?: string;
  readonly user?: string;
  readonly json?: true;
  readonly branch: string;
  readonly idempotencyKey?: string;
}

export const command = (name: string, description: string) =>
  new Command(name)
    .description(description)
    .addOption(dataOption().helpGroup('Where:'))
    .addOption(storeOption().helpGroup('Where:'))
    .addOption(configOption().helpGroup('Where:'))
    .addOption(new Option('--url <url>', 'a server, in place of a folder').helpGroup('Where:'))
    .addOption(
      new Option('--user <name>', 'who signs in there, with VARVE_PASSWORD').helpGroup('Where:'),
    )
    .option('--json', 'print JSON, for scripts');

/** For a command that needs the store itself, and so cannot go through a server. */
export const storeCommand = (name: string, description: string) =>
  new Command(name)
    .description(description)
    .addOption(dataOption())
    .addOption(storeOption())
    .addOption(configOption())
    .option('--json', 'print JSON, for scripts');

export const inOrganization = (name: string) =>
  name.includes('/') || name === '_system' ? name : `admin/${name}`;

export const databaseCommand = (name: string, description: string) =>
  command(name, description).addArgument(
    new Argument('<database>', 'org/db, or db for admin/db').argParser(inOrganization),
  );

export const branchCommand = (name: string, description: string) =>
  databaseCommand(name, description).option('-b, --branch <name>', 'the branch', 'main');

export const preferOption = () =>
  new Option('--prefer <side>', 'the side to take in conflicts').choices(['ours', 'theirs']);
export const combineOption = () =>
  new Option('--combine', 'keep both edits of a text or list wherever they do not overlap');
export const sideOf = (side: string | undefined) =>
  side?.toUpperCase() as 'OURS' | 'THEIRS' | undefined;

export const basic = (user: string, password: string) =>
  `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;

/** What must be there already, so that a mistyped path or an unmounted volume is an error. */
type Existing = 'nothing' | 'folder' | 'store';

export async function connected<T>(
  flags: Flags,
  work: (connection: Connection) => Promise<T>,
  existing: Existing = 'folder',
  cacheBytes?: number,
): Promise<T> {
  const connection = await connect(flags, existing, cacheBytes);
  try {
    return await work(connection);
  } finally {
    await connection.close();
  }
}

async function connect(flags: Flags, existing: Existing, cacheBytes?: number): Promise<Connection> {
  const { data, url, user } = flags;
  if (url === undefined) {
    if (existing === 'store' || (existing === 'folder' && !existsSync(data)))
      await requireStoreAt({ data });
    // Deliveries are left to the server, which knows the hosts that its operator allows.
    const options = withConfig(flags, { data, deliverWebhooks: false });
    return (await import('../index.ts')).open({ cacheBytes, ...options });
  }
  // VARVE_ADMIN_PASSWORD is not sent, because it is this machine's and the server may be anybody's.
  const password =
    user === undefined
      ? (process.env.VARVE_PASSWORD ?? 'root')
      : await readPassword('VARVE_PASSWORD', user);
  const { connectToServer } = await import('./server-connection.ts');
  return connectToServer(url, basic(user ?? 'admin', password));
}

/** JSON leaves some control characters as they are, which a terminal would obey. */
export const printSafeJson = (value: unknown) =>
  printJson(value, 2).split('\n').map(plain).join('\n');

/**
 * Prints `value` under `--json`, and otherwise `lines`, which `plain` or `paint` must have escaped.
 */
export function report({ json }: Flags, value: unknown, lines: readonly string[]): void {
  if (json) console.log(printSafeJson(value));
  else if (lines.length > 0) console.log(lines.join('\n'));
}

export const done = (flags: Flags, message: string, value: object = {}) =>
  report(flags, value, [plain(message)]);

export const shortId = (iri: string) => iri.replace(/^terminusdb:\/\/\/(data\/|schema#)/, '');

export function reportOutcome(flags: Flags, { status, conflicts, violations }: Outcome): void {
  const isRefused = status === 'CONFLICT' || status === 'INVALID';
  if (isRefused) process.exitCode = EXIT_NOT_MERGED;
  report(flags, { status, conflicts, violations }, [
    ...conflicts.flatMap(({ documentId, path, ...sides }) => [
      paint('red', `Conflict in ${[shortId(documentId), path.join('.')].join(' ').trim()}`),
      ...(['base', 'ours', 'theirs'] as const).map((side) =>
        plain(`  ${side.padEnd(7)}${printJson(sides[side])}`),
      ),
      ...((sides.combined ?? null) === null ? [] : ['  --combine keeps both edits']),
    ]),
    ...violations.map(({ message }) => paint('red', message)),
    isRefused
      ? 'The branch has not moved.'
      : `${status[0]}${status.slice(1).toLowerCase().replaceAll('_', ' ')}.`,
  ]);
}
