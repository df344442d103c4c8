/**
 * The limits on requests. The flags of `varve serve`, their environment variables, the library's
 * option `limits` and the manual's table all come from here. Limits of the stored format, and sizes
 * of batches and caches, stay beside their code.
 */
import { VarveError } from './errors.ts';

export const MEGABYTE = 1024 * 1024;
/** Node.js fires a timer at once if it is set for longer. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

interface Limit {
  readonly default: number;
  /** Completes "The limit is 100 …". */
  readonly counts: string;
  /** Where the flag is not `--max-` and the name. A flag that ends in `-mb` takes megabytes. */
  readonly flag?: string;
  /** An option of the library that sets the same limit, and goes before `limits`. */
  readonly option?: string;
}

interface FixedLimit {
  readonly most: number;
  readonly counts: string;
  readonly advice?: string;
}

/** Each default is well above ordinary use, the introspection query included. */
export const LIMITS = {
  timeMs: {
    default: 30_000,
    counts: 'milliseconds that one operation, or one event of a subscription, may take',
  },
  slowMs: {
    default: 1000,
    counts: 'milliseconds that a GraphQL operation may take without being logged as slow',
    flag: 'slow-ms',
  },
  apiTimeMs: {
    default: 300_000,
    counts: 'milliseconds that a search, a listing or a diff of the HTTP API may take',
  },
  woqlTimeMs: {
    default: 60_000,
    counts: 'milliseconds that a query to /api/woql may take',
    flag: 'woql-time-ms',
    option: 'woqlTimeMs',
  },
  bulkTimeMs: {
    default: 12 * 60 * 60 * 1000,
    counts: 'milliseconds that a request may take to write, merge, export or transfer',
  },
  remoteTimeoutMs: {
    default: 60_000,
    counts: 'milliseconds that a remote, or the receiver of a webhook, may stay silent',
    flag: 'remote-timeout-ms',
    option: 'remoteTimeoutMs',
  },

  fileUrlMs: {
    default: 60 * 60 * 1000,
    counts: "milliseconds for which a file's URL is valid, at most",
    flag: 'file-url-ms',
  },

  steps: { default: 50_000_000, counts: 'steps of work in one request' },
  rows: { default: 250_000, counts: 'rows that one operation reads' },
  woqlRows: { default: 500_000, counts: 'rows that a query to /api/woql holds at once' },
  values: { default: 2_500_000, counts: 'values in the answer to one operation' },
  failedFields: { default: 10_000, counts: 'fields that fail in one operation' },

  bodyBytes: { default: 32 * MEGABYTE, counts: 'bytes in a request body or a WebSocket message' },
  apiBodyBytes: {
    default: 32 * MEGABYTE,
    counts: 'bytes in a body for the HTTP API, once unpacked',
    flag: 'api-body-mb',
    option: 'maxBodyBytes',
  },
  uploadBytes: {
    default: 4096 * MEGABYTE,
    counts: 'bytes in an upload of documents, once unpacked',
    flag: 'api-upload-mb',
    option: 'maxUploadBytes',
  },
  fileBytes: { default: 2048 * MEGABYTE, counts: 'bytes in a file', flag: 'max-file-mb' },
  packBytes: {
    default: 16 * 1024 * MEGABYTE,
    counts: 'bytes in a pack or bundle that is taken in, before compression',
    option: 'maxPackBytes',
  },
  workerBytes: {
    default: 0,
    counts: "bytes of heap for the worker that reads a table or RDF; 0 is as much as Varve's own",
    flag: 'max-worker-mb',
  },

  jsonDepth: { default: 256, counts: 'levels of nesting in variables and in the text of a query' },
  queryTokens: { default: 200_000, counts: 'tokens in the text of a query' },
  queryDepth: { default: 32, counts: 'levels of fields in an operation' },
  queryFields: { default: 10_000, counts: 'fields in a query, with its fragments written out' },
  aliases: { default: 1000, counts: 'aliases in a query, with its fragments written out' },
  nameLength: { default: 20_000, counts: 'characters in a name' },
  batch: { default: 50, counts: 'operations in one batch' },
  batchExcesses: {
    default: 2,
    counts: 'times that one batch may use up the limits of an operation',
  },
  subscriptions: { default: 100, counts: 'operations running at once on one WebSocket' },

  requests: {
    default: 4096,
    counts: 'requests that are being answered at once',
    option: 'maxRequests',
  },
  // Fewer than `requests`, so that one busy branch leaves room for all other requests.
  waitingWrites: {
    default: 2048,
    counts: 'writes that wait for one branch',
    option: 'maxWaitingWrites',
  },
  turnDocuments: {
    default: 2000,
    counts:
      'reads and writes of documents after which a write lets other writers of its branch go on',
  },
  transfers: {
    default: 16,
    counts: 'packs and large uploads that are under way at once',
    option: 'maxTransfers',
  },
  workers: { default: 4, counts: 'workers that read tables or RDF at once' },

  appTimeMs: {
    default: 5000,
    counts: 'milliseconds that one operation may take, for an anonymous or app user under rules',
  },
  appRows: {
    default: 25_000,
    counts: 'rows that one operation reads, for an anonymous or app user under rules',
  },
  appRequestsPerSecond: {
    default: 100,
    counts: 'operations a second from one app user, or one anonymous address, under rules',
  },
} as const satisfies Record<string, Limit>;

/** These bound single steps that cannot be paused, or what is stored. No option changes them. */
export const FIXED_LIMITS = {
  stallMs: { most: 60_000, counts: 'milliseconds in which a client takes nothing of its answer' },
  answerLength: { most: 256 * MEGABYTE, counts: 'characters in an answer' },
  connectionParams: { most: 64 * 1024, counts: 'characters in connectionParams' },
  formParts: { most: 1000, counts: 'parts in a form' },
  idempotencyKey: { most: 255, counts: 'characters in an idempotency key' },
  keptAnswer: {
    most: 16 * MEGABYTE,
    counts: 'characters in an answer that is kept for an idempotency key',
  },
  jsonSequence: { most: 1_000_000, counts: 'JSON values in a row, in one text' },
  blankCells: { most: 1_000_000, counts: 'cells that a patch leaves blank in its tables' },
  resourcePath: { most: 2000, counts: 'characters in a ref, or in the path of a resource' },
  fileLabel: { most: 1000, counts: "characters in a file's name or type" },
  erasureReason: { most: 1000, counts: 'characters in the reason for an erasure' },
  databaseText: { most: 10_000, counts: "characters in a database's label or comment" },

  definitions: { most: 10_000, counts: 'definitions in a schema' },
  schemaMembers: {
    most: 200_000,
    counts: 'properties and enum values in a schema, inherited ones included',
  },
  sdlLength: { most: 4 * MEGABYTE, counts: 'characters in classes that are written as SDL' },
  definitionValues: { most: 500_000, counts: 'JSON values in a definition' },
  definitionList: {
    most: 1000,
    counts:
      "entries in a definition's list of parents, choices, key fields, constraints, restrictions or documentation",
  },
  enumValueLength: { most: 2048, counts: 'characters in an enum value' },
  prefixes: { most: 10_000, counts: 'prefixes in a context' },
  migrationOperations: { most: 10_000, counts: 'operations in a migration' },
  keyChain: { most: 200, counts: 'documents in a chain of keys that hold links, when ids move' },

  pathLength: { most: 2000, counts: 'characters in a path' },
  pathNesting: { most: 16, counts: 'levels of nesting in a path' },
  regexLength: { most: 1000, counts: 'characters in a regex' },
  regexParts: { most: 5000, counts: 'parts in a regex, with its repetitions written out' },
  regexPartsInAll: {
    most: 200_000,
    counts: 'parts in the regexes of a template, or of all restrictions',
  },
  regexWork: { most: 500_000_000, counts: "for a regex's parts times the characters of one text" },
  searchWork: {
    most: 200_000_000,
    counts: "for a search's terms times the characters of one text",
  },
  templateValues: { most: 50_000, counts: 'values in a template, besides those under @id' },
  unfoldDepth: {
    most: 500,
    counts: 'documents inside one another when unfolding',
    advice: 'Read without unfolding',
  },
  unfoldSteps: {
    most: 500_000,
    counts: 'links unfolded in one document',
    advice: 'Read without unfolding',
  },

  combinedParts: {
    most: 800_000,
    counts: 'elements, or groups of 6 characters, in three versions that a merge combines',
  },
  replayedCommits: {
    most: 10_000,
    counts: 'commits replayed at once',
    advice: 'Squash or merge instead',
  },
  hookRounds: { most: 32, counts: 'rounds in which hooks write documents for further hooks' },
  commitsBehind: { most: 10_000, counts: 'commits that a subscriber falls behind' },
  pendingProposals: { most: 10_000, counts: 'pending proposals in a database' },
  webhooks: { most: 100, counts: 'webhooks in a database' },
  webhookText: { most: 2000, counts: "characters in a webhook's URL or secret" },
  validators: { most: 100, counts: 'validators on a branch' },
  validatorsLength: { most: 1_000_000, counts: 'characters in the validators of a branch' },
  packedSchemaBytes: {
    most: 64 * MEGABYTE,
    counts: 'bytes of definitions that a commit in a pack changes',
  },
} satisfies Record<string, FixedLimit>;

export type LimitName = keyof typeof LIMITS;
export type Limits = Readonly<Record<LimitName, number>>;

/** A program may spell out a whole object of limits, so those that are added later are optional. */
export type PublicLimits = Partial<Limits> &
  Pick<
    Limits,
    | 'aliases'
    | 'batch'
    | 'bodyBytes'
    | 'jsonDepth'
    | 'queryDepth'
    | 'queryFields'
    | 'queryTokens'
    | 'rows'
    | 'subscriptions'
    | 'timeMs'
    | 'values'
  >;

type OptionName = Extract<(typeof LIMITS)[LimitName], { option: string }>['option'];

/** The options that set one limit each. */
export type LimitOptions<Name extends OptionName> = Readonly<Partial<Record<Name, number>>>;

export const LIMIT_ROWS = Object.entries(LIMITS) as [LimitName, Limit][];

export const DEFAULT_LIMITS = Object.fromEntries(
  LIMIT_ROWS.map(([name, row]) => [name, row.default]),
) as Limits;

/** `base`, with what some options say instead. */
export function readLimits(
  options: LimitOptions<OptionName> & { readonly limits?: Partial<Limits> },
  base = DEFAULT_LIMITS,
): Limits {
  const limits = { ...base };
  for (const [name, { option }] of LIMIT_ROWS) {
    const byOption = option === undefined ? undefined : options[option as OptionName];
    const value = byOption ?? options.limits?.[name] ?? base[name];
    if (!(value >= 0)) {
      const message = `${byOption === undefined ? name : option} must be a number from 0, not ${value}`;
      throw new VarveError('BAD_INPUT', message);
    }
    limits[name] = value;
  }
  return limits;
}

export const fixedLimit = (most: number, what: string): VarveError =>
  new VarveError('LIMIT_EXCEEDED', `The limit is ${most} ${what}`);

export const limitExceeded = (limits: Limits, name: LimitName): VarveError =>
  fixedLimit(limits[name], LIMITS[name].counts);

export function requireWithin(name: keyof typeof FIXED_LIMITS, amount: number): void {
  const { most, counts, advice }: FixedLimit = FIXED_LIMITS[name];
  if (amount > most) throw fixedLimit(most, advice ? `${counts}. ${advice}` : counts);
}
