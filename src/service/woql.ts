/**
 * Runs a WOQL query for a user.
 *
 * A query reads outside the branch's queue, so a slow one holds up no writer. If it then has writes
 * and the branch has moved meanwhile, it runs once more, inside the queue, where it cannot lose.
 */
import type { Budget } from '../common/budget.ts';
import { DetailedError } from '../common/detailed-error.ts';
import { requirePrintable } from '../common/footprint.ts';
import type { Json, JsonObject } from '../json/value.ts';
import { compileQuery } from '../woql/evaluate.ts';
import type { HeldRows } from '../woql/held-rows.ts';
import { applyWrites, countChanges } from '../woql/writes/apply.ts';
import type { Write } from '../woql/writes/write.ts';
import type { CommitView } from './commit-view.ts';
import { asJson } from './idempotency.ts';
import type { ResourcePath } from './resource-path.ts';
import { dataVersion, requireDataVersion } from './resources.ts';
import type { Session } from './session.ts';
import { STORED } from './stored.ts';
import type { Transaction } from './transaction.ts';
import { CsvFiles, type FileOptions } from './woql-files.ts';
import { WoqlResources, type OpenResource } from './woql-resources.ts';

export interface WoqlOptions extends FileOptions {
  readonly author?: string;
  readonly message?: string;
  /** Refuses to commit without an author and a message, instead of making them up. */
  readonly requireCommitInfo?: boolean;
  /** Refuses a query that has a write operator, before it runs. */
  readonly readOnly?: boolean;
  /** The version that the resource at `path` must have. */
  readonly dataVersion?: string;
  /** The state to read at `path`, for a request that has settled on one. */
  readonly view?: CommitView;
  /** An open transaction on the branch at `path`, to read and write. The caller commits it. */
  readonly transaction?: Transaction;
  readonly optimize?: boolean;
  /** The path of the resource that holds the named queries for `Call`. */
  readonly library?: string;
  /** Takes the rows in place of `bindings`. Those of a query that writes come after its commit. */
  readonly stream?: RowStream;
}

/** The query waits for each call. */
export interface RowStream {
  start(variables: readonly string[]): Promise<void> | void;
  row(row: JsonObject): Promise<void> | void;
}

export interface WoqlResult {
  readonly variables: readonly string[];
  readonly bindings: readonly JsonObject[];
  /** Triples, net. */
  readonly inserts: number;
  readonly deletes: number;
  /** How often the query ran again because its branch had moved. */
  readonly retries: number;
  /** Of the resource at `path`, afterwards. */
  readonly dataVersion: string | undefined;
}

interface Evaluation {
  readonly variables: readonly string[];
  readonly bindings: JsonObject[];
  readonly writes: readonly Write[];
  readonly target: OpenResource | undefined;
  readonly root: OpenResource | undefined;
  readonly rows: HeldRows;
  readonly budget: Budget;
}

const DEFAULT_MESSAGE = 'Write through WOQL';
const UNCHANGED = { inserts: 0, deletes: 0, retries: 0 };

/** Without a `path`, the query reaches data through `Using` alone. */
export async function runWoql(
  session: Session,
  path: ResourcePath | undefined,
  query: Json,
  options: WoqlOptions = {},
): Promise<WoqlResult> {
  const { optimize, library, stream } = options;
  const { budget } = session;
  const resources = new WoqlResources(session, options.readOnly === true);
  const files = new CsvFiles(options, budget);
  const environment = { open: resources.open, openCsv: files.open };
  const { view, transaction } = options;
  if (path && transaction) await resources.confineTo(path, transaction);
  else if (path && view) await resources.pin(path, view);

  const evaluate = async (): Promise<Evaluation> => {
    const root = path && (await resources.at(path));
    if (root) requireDataVersion(root.version, options.dataVersion);
    const compiled = await compileQuery(query, root, { environment, budget, optimize, library });
    const { variables, rows } = compiled;
    const target = compiled.target as OpenResource | undefined;
    const bindings: JsonObject[] = [];
    if (stream && !target) await stream.start(variables);
    const writes = await compiled.run((row, size) => {
      requirePrintable(row, budget);
      if (stream && !target) return stream.row(row);
      rows.hold(size);
      bindings.push(row);
    });
    return { variables, bindings, writes, target, root, rows, budget };
  };

  // Once its write is made, the same query may fail, or find nothing to write.
  if (session.hasKey && path && path.kind !== 'system' && !transaction && !view) {
    const repeated = await (await session.database(path.database)).recall(asJson<WoqlResult>());
    if (repeated) return streamed(repeated, stream);
  }

  // A query that runs again does not pay for its first run.
  const rewind = budget.checkpoint();
  let last = await evaluate();
  const evaluateAgain = async () => (rewind(), (last = await evaluate()));
  const result =
    last.writes.length === 0
      ? resultOf(last)
      : transaction
        ? { ...resultOf(last), ...(await applyTo(transaction, last)) }
        : await commitWrites(last, evaluateAgain, resources, options);

  // GraphQL charges the bindings again as it answers with them.
  last.rows.releaseRows();
  return streamed(result, last.target && stream);
}

function resultOf({ variables, bindings, root }: Evaluation): WoqlResult {
  return { variables, bindings, ...UNCHANGED, dataVersion: root?.version };
}

async function streamed(result: WoqlResult, stream: RowStream | undefined): Promise<WoqlResult> {
  if (!stream) return result;
  await stream.start(result.variables);
  for (const row of result.bindings) await stream.row(row);
  return { ...result, bindings: [] };
}

async function applyTo({ [STORED]: transaction }: Transaction, { writes, budget }: Evaluation) {
  const before = await transaction.source();
  await applyWrites(transaction, writes, budget);
  return countChanges({ before, after: await transaction.source() }, budget);
}

function commitWrites(
  first: Evaluation,
  evaluate: () => Promise<Evaluation>,
  resources: WoqlResources,
  options: WoqlOptions,
) {
  const { path, database, head } = first.target!.branch!;
  const { author, message = DEFAULT_MESSAGE } = options;
  const schema = first.writes.some((write) => 'graph' in write && write.graph === 'schema');
  let retries = 0;
  return database.write(
    path.branch,
    { message, schema, yields: 'forIndexes' },
    async (transaction) => {
      const { base } = transaction;
      let evaluation = first;
      if (base.commit.id !== head.id) {
        retries++;
        await resources.pin(path, base);
        evaluation = await evaluate();
      }
      await applyWrites(transaction[STORED], evaluation.writes, evaluation.budget);
      const { commit, view } = await transaction.commit({ author });
      if (commit && options.requireCommitInfo) requireCommitInfo(options);
      // Counted after the commit, which may also remove links and shared documents.
      const counts = await countChanges(
        { before: base[STORED].source, after: view[STORED].source },
        evaluation.budget,
      );
      const result = { ...resultOf(evaluation), ...counts, retries };
      const isAtPath = commit && evaluation.root === evaluation.target;
      return isAtPath ? { ...result, dataVersion: dataVersion('branch', commit) } : result;
    },
    asJson<WoqlResult>(),
  );
}

function requireCommitInfo(options: WoqlOptions): void {
  const parameter = (['author', 'message'] as const).find((name) => options[name] === undefined);
  if (!parameter) return;
  const message = `The query makes a commit, so commit_info needs its ${parameter}`;
  throw new DetailedError('BAD_INPUT', message, { reason: 'missing_parameter', parameter });
}
