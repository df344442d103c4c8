import { availableParallelism } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import type { Logger } from 'pino';
import { MEGABYTE, type Limits } from '../../common/limits.ts';
import { createExample, EXAMPLE_DATABASE } from '../../server/example.ts';
import { DEFAULT_HOST, DEFAULT_PORT } from '../../server/listen.ts';
import type { ServeOptions, Server } from '../../server/serve.ts';
import { ROLE } from '../../server/workers/protocol.ts';
import { PrimaryChannel } from '../../server/workers/worker.ts';
import { describeStore } from '../../service/store-location.ts';
import { VarveError } from '../../common/errors.ts';
import {
  APP_JWT_SETTINGS,
  appJwtOptionsFromEnvironment,
  DEFAULT_CACHE_BYTES,
  JWT_SETTINGS,
  jwtOptionsFromEnvironment,
} from '../../service/defaults.ts';
import { inOrganization } from '../command.ts';
import { configOption, findUnknownNames, withConfig, type Configured } from '../config.ts';
import { heapFlagsOfWorkers, keepHeapSmall } from '../heap-flags.ts';
import { LIMIT_FLAGS } from '../limit-flags.ts';
import { dataOption, kebabCase, splitList, storeOption, wholeNumber } from '../options.ts';
import { switchOrText, variableOf } from '../variables.ts';
import { applySchema, watchSchema } from '../watch-schema.ts';

interface Flags extends Configured {
  readonly data: string;
  readonly port: number;
  readonly host: string;
  readonly workers?: number;
  readonly example?: true;
  readonly schema?: string;
  readonly database: string;
  readonly watch?: boolean | string;
  readonly operations?: string;
  readonly introspection: boolean;
  readonly corsOrigin?: string[];
  readonly trustProxy?: string[];
  readonly publicUrl?: string;
  readonly contextHost?: string[];
  readonly csvOrigin?: string[];
  readonly remoteHosts?: string[];
  readonly webhooks: boolean;
  readonly cacheMb: number;
  readonly compactAfter?: number;
  readonly logLevel: string;
  readonly [limit: string]: unknown;
}

/** The server's cache is smaller than the library's, so that the process stays under 512 MB. */
const DEFAULT_CACHE_MEGABYTES = Math.min(160, DEFAULT_CACHE_BYTES / MEGABYTE);
/** Ctrl-C reaches a server under npm twice: from the terminal, and passed on by npm. */
const SAME_SIGNAL_MS = 500;

function parseWorkers(text: string): number {
  if (text === 'auto') return availableParallelism();
  // Three digits, so that a port given by mistake does not start thousands of processes.
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected auto, or a whole number from 1 to 999.');
}

/** A secret has no flag, since other users of the machine can read a command line. */
const tokenOptions = (
  prefix: string,
  settings: Record<string, { type: string; description: string }>,
  group: string,
) =>
  Object.entries(settings)
    .filter(([, { type }]) => type !== 'secret')
    .map(([name, { type, description }]) => {
      const flag = `${prefix}-${kebabCase(name)}`;
      return new Option(`--${flag} <${type}>`, description).env(variableOf(flag)).helpGroup(group);
    });

export function serveCommand(): Command {
  const jwtOptions = [
    ...tokenOptions('jwt', JWT_SETTINGS, 'Bearer tokens:'),
    ...tokenOptions('app-jwt', APP_JWT_SETTINGS, 'Bearer tokens of app users:'),
  ];
  const command = new Command('serve')
    .description('serve a data folder over GraphQL and HTTP')
    .addOption(dataOption())
    .addOption(storeOption())
    .addOption(configOption())
    .addOption(
      new Option('--port <n>', 'the port to listen on; 0 takes a free one')
        .argParser(wholeNumber(0, 65_535))
        .default(DEFAULT_PORT),
    )
    .addOption(new Option('--host <address>', 'the address to listen on').default(DEFAULT_HOST))
    .option(
      '--workers <n>',
      'serve from this many processes; auto is one for each core',
      parseWorkers,
    )
    .option('--example', `create the example database ${EXAMPLE_DATABASE} if it is missing`)
    .option('--schema <file>', 'give a database the classes of this file, creating it if need be')
    .option('--database <name>', 'that database', inOrganization, 'admin/dev')
    .option('--watch [file]', 'as --schema, and again whenever the file changes', switchOrText)
    .option('--operations <file>', 'let ruled users run only the persisted documents in this file')
    .option('--no-introspection', 'hide the schema from ruled users')
    .option('--cors-origin <origin...>', 'origins whose pages may call the server')
    .addOption(
      new Option(
        '--trust-proxy [list]',
        'addresses or ranges of the proxies whose X-Forwarded-* headers count, between commas',
      )
        .preset('loopback')
        .argParser(splitList),
    )
    .addOption(new Option('--public-url <url>', 'the URL at which a proxy serves this server'))
    .option('--context-host <host...>', 'hosts from which JSON-LD contexts may be fetched')
    .option('--csv-origin <origin...>', 'origins from which WOQL may fetch tables')
    .addOption(
      new Option(
        '--remote-hosts <list>',
        'the only hosts that remotes and webhooks may be on, between commas; "" allows none',
      ).argParser(splitList),
    )
    .option('--no-webhooks', 'deliver no webhooks, as when serving a copy of a store')
    .option(
      '--cache-mb <n>',
      'megabytes of data that each process keeps in memory',
      wholeNumber(1),
      DEFAULT_CACHE_MEGABYTES,
    )
    .option(
      '--compact-after <n>',
      'compact in the background after this many writes; 0 for never',
      wholeNumber(0),
    )
    .addOption(
      new Option('--log-level <level>', 'debug logs each request')
        .choices(['debug', 'info', 'warn', 'error', 'silent'])
        .default('info'),
    )
    .addHelpText(
      'after',
      '\nVARVE_ADMIN_PASSWORD sets the password of admin. While it is the default, root,\n' +
        'the server answers only this machine. VARVE_METRICS_TOKEN is a bearer token for\n' +
        "/api/metrics. VARVE_APP_JWT_SECRET is the HS256 key of app users' tokens.",
    );
  for (const option of jwtOptions) command.addOption(option);
  for (const { option } of LIMIT_FLAGS) command.addOption(option);
  return command.action((flags: Flags) => {
    const limits = LIMIT_FLAGS.map(({ name, option, unit }) => [
      name,
      unit * (flags[option.attributeName()] as number),
    ]);
    const variables = jwtOptions.map((option) => [option.envVar, flags[option.attributeName()]]);
    const environment = {
      ...process.env,
      ...(Object.fromEntries(variables) as Record<string, string>),
    };
    return run(flags, Object.fromEntries(limits) as Limits, {
      jwt: jwtOptionsFromEnvironment(environment),
      appJwt: appJwtOptionsFromEnvironment(environment),
    });
  });
}

async function run(
  flags: Flags,
  limits: Limits,
  tokens: Pick<ServeOptions, 'jwt' | 'appJwt'>,
): Promise<void> {
  const { database, watch } = flags;
  const schema = typeof watch === 'string' ? watch : flags.schema;
  if (watch && !schema) throw new VarveError('BAD_INPUT', '--watch needs a file');
  if (schema !== (flags.schema ?? schema))
    throw new VarveError('BAD_INPUT', '--watch and --schema name different files');
  keepHeapSmall();
  const { pino, destination, stdTimeFunctions } = await import('pino');
  const log = pino(
    { level: flags.logLevel, timestamp: stdTimeFunctions.isoTime },
    destination({ dest: process.stderr.fd, sync: true }),
  );
  if (flags.workers && !ROLE) return runPrimary(flags, flags.workers, log);

  const { serve } = await import('../../server/serve.ts');
  const { data } = flags;
  const { isFirst = true, isWatcher = true, port = flags.port } = ROLE ?? {};
  const primary = ROLE && new PrimaryChannel();
  const stopAsked = primary ? Promise.race([untilSignal(), primary.stopAsked]) : untilSignal(log);
  const options = {
    data,
    port,
    host: flags.host,
    operations: flags.operations,
    introspection: flags.introspection ? undefined : false,
    corsOrigins: flags.corsOrigin,
    trustProxy: flags.trustProxy,
    publicUrl: flags.publicUrl || undefined,
    api: {
      contextHosts: flags.contextHost,
      csvOrigins: flags.csvOrigin,
    },
    remoteHosts: flags.remoteHosts,
    deliverWebhooks: flags.webhooks ? undefined : false,
    metricsToken: process.env.VARVE_METRICS_TOKEN,
    cacheBytes: flags.cacheMb * MEGABYTE,
    compaction: flags.compactAfter !== 0 && { afterWrites: flags.compactAfter },
    adminPassword: process.env.VARVE_ADMIN_PASSWORD,
    ...tokens,
    limits,
    log,
    worker: primary && { isFirst, metrics: primary },
  };
  const server = await serve(withConfig(flags, options));
  const stopWatching =
    watch && isWatcher ? watchSchema(server.varve, database, schema!, !isFirst) : undefined;
  try {
    if (isFirst) {
      if (schema) await applySchema(server.varve, database, schema);
      if (flags.example) await createExample(server.varve);
      for (const warning of await findUnknownNames(flags, server.varve)) log.warn(warning);
    }
    const text = welcome(server, flags, schema ? database : flags.example && EXAMPLE_DATABASE);
    if (primary) primary.reportReady({ url: server.url, welcome: text });
    else console.log(text);
    await stopAsked;
  } finally {
    await stopWatching?.();
    await server.close();
  }
}

async function runPrimary({ data }: Flags, count: number, log: Logger): Promise<void> {
  const { runWorkers } = await import('../../server/workers/primary.ts');
  await runWorkers({
    count,
    nodeFlags: heapFlagsOfWorkers(count),
    log,
    stopAsked: untilSignal(log),
    onReady({ url, welcome }) {
      log.info({ url, data: describeStore(data), workers: count }, 'Listening');
      console.log(welcome);
    },
  });
  log.info('Stopped');
}

/** A second signal ends the process at once. Every commit that was answered is on disk anyway. */
function untilSignal(log?: Logger): Promise<void> {
  let firstAt: number | undefined;
  return new Promise((stop) => {
    const onSignal = (signal: NodeJS.Signals) => {
      if (firstAt === undefined) {
        firstAt = performance.now();
        log?.info({ signal }, 'Stopping');
        stop();
      } else if (performance.now() - firstAt > SAME_SIGNAL_MS) {
        process.exit(1);
      }
    };
    process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  });
}

function welcome({ url, varve }: Server, { data, publicUrl }: Flags, database?: string): string {
  // With the default password, nothing is answered through the proxy.
  const root = publicUrl && !varve.hasDefaultPassword ? publicUrl.replace(/\/+$/, '') : url;
  const rows = {
    Console: `${root}/${database ? `?db=${database}` : ''}`,
    GraphiQL: `${root}/graphiql/${database ?? ''}`,
    GraphQL: `${root}/api/graphql/${database ?? 'ORG/DB'}`,
    'Sign in': varve.hasDefaultPassword ? 'admin, password root (from this machine only)' : 'admin',
    Data: describeStore(data),
  };
  const lines = Object.entries(rows).map(([label, value]) => `  ${label.padEnd(10)}${value}`);
  return `\nVarve is ready at ${url}\n\n${lines.join('\n')}\n\nCtrl-C stops it.`;
}
