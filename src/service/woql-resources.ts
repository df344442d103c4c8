/** The resources of one WOQL query: each is authorized, and read at one state throughout. */
import { DetailedError, withDetail } from '../common/detailed-error.ts';
import { hasCode, VarveError } from '../common/errors.ts';
import type { Source } from '../query/source.ts';
import type { Commit } from '../versioning/commit.ts';

import type { Resource } from '../woql/resource.ts';
import type { CommitView } from './commit-view.ts';
import type { Database } from './database.ts';
import {
  LOCAL_REPOSITORY,
  parseResourcePath,
  printDatabaseName,
  printResourcePath,
  segmentsOfText,
  type ResourcePath,
} from './resource-path.ts';
import {
  dataVersion,
  decodeBranch,
  isStatePath,
  openGraph,
  openState,
  requireBranchPath,
  requireStatePath,
  type BranchPath,
  type StatePath,
} from './resources.ts';
import type { Session } from './session.ts';
import { STORED } from './stored.ts';
import type { Transaction } from './transaction.ts';

export interface OpenResource extends Resource {
  readonly path: ResourcePath;
  readonly version: string;
  readonly branch?: {
    readonly path: BranchPath;
    readonly database: Database;
    readonly head: Commit;
  };
}

/** What may follow a database's name and repository, or its name alone. */
const RELATIVE = /^(?:((?:branch|commit)\/[^/]+|_commits)|_meta)\/?$/;

export class WoqlResources {
  readonly #session: Session;
  readonly #isReadOnly: boolean;
  readonly #opened = new Map<string, OpenResource>();
  #onlyWritable: string | undefined;

  constructor(session: Session, isReadOnly: boolean) {
    this.#session = session;
    this.#isReadOnly = isReadOnly;
  }

  /** By a path that a query gives. */
  readonly open = async (written: string, from: Resource | undefined): Promise<OpenResource> => {
    const parsed = parseRelative(written, (from as OpenResource | undefined)?.path);
    const path = await decodeBranch(parsed, (name) => this.#session.database(name));
    return this.at(path).catch((error: unknown) => {
      if (!hasCode(error, 'NOT_FOUND')) throw error;
      const detail = {
        reason: 'unresolvable_absolute_descriptor',
        absoluteDescriptor: printResourcePath(path),
      };
      throw new DetailedError(
        'BAD_INPUT',
        `Cannot use ${printResourcePath(path)}: ${error.message}`,
        detail,
      );
    });
  };

  async at(path: ResourcePath): Promise<OpenResource> {
    const known = this.#opened.get(printResourcePath(path));
    if (known) return known;
    if (isStatePath(path)) return this.#openState(path);
    const { view, version } = await openGraph(this.#session, path);
    return this.#keep({ path, source: view[STORED].source, version });
  }

  /** From now on `path` is read at `view`. */
  async pin(path: ResourcePath, view: CommitView): Promise<void> {
    await this.#openState(requireStatePath(path), view);
  }

  /** From now on `path` is read as the transaction has it, and nothing else is written. */
  async confineTo(path: ResourcePath, transaction: Transaction): Promise<void> {
    // WOQL reads whole trees, past the transaction's observer.
    transaction[STORED].dependOnHead();
    const source = await transaction[STORED].source();
    this.#onlyWritable = (
      await this.#openState(requireBranchPath(path), transaction.base, source)
    ).name;
  }

  async #openState(path: StatePath, pinned?: CommitView, source?: Source): Promise<OpenResource> {
    // A pinned state may be a staged one, which its path does not lead to.
    const { database, view } = pinned
      ? { database: await this.#session.database(path.database), view: pinned }
      : await openState(this.#session, path);
    // A transaction's state comes with the right to write, which does not include reading.
    view.authorize('read');
    const isWritable =
      path.kind === 'branch' &&
      (!path.branch.includes('/') || (await database.sync.isLocal(path.branch)));
    return this.#keep({
      path,
      source: source ?? view[STORED].source,
      version: dataVersion(path.kind, view.commit),
      branch: isWritable ? { path, database, head: view.commit } : undefined,
      lastChange: async () => ({
        before: (await view.parent())[STORED].source,
        after: view[STORED].source,
      }),
    });
  }

  #keep(parts: Omit<OpenResource, 'name' | 'requireWritable'>): OpenResource {
    const name = printResourcePath(parts.path);
    const requireWritable = () => {
      const refuse = (why: string) =>
        new VarveError('READ_ONLY', `Cannot write to ${name}: ${why}`);
      if (this.#isReadOnly) throw refuse('this request may only read');
      if (!parts.branch) throw refuse('it is not a local branch');
      if ((this.#onlyWritable ?? name) !== name)
        throw refuse(`this request commits to ${this.#onlyWritable}`);
    };
    const resource = { ...parts, name, requireWritable };
    this.#opened.set(name, resource);
    return resource;
  }
}

function parseRelative(written: string, from: ResourcePath | undefined): ResourcePath {
  const relative = RELATIVE.exec(written);
  const above =
    relative && from && 'database' in from
      ? [printDatabaseName(from.database), ...(relative[1] ? [LOCAL_REPOSITORY] : [])]
      : [];
  try {
    return parseResourcePath(segmentsOfText([...above, written].join('/')));
  } catch (error) {
    throw withDetail(error, 'BAD_INPUT', { reason: 'bad_descriptor_path', descriptor: written });
  }
}
