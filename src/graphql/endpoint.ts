/** What a path names, opened for one operation: the state in it is the one that is read throughout. */
import { hasCode, VarveError } from '../common/errors.ts';
import type { CommitView } from '../service/commit-view.ts';
import type { Database } from '../service/database.ts';
import {
  parseResourcePath,
  printDatabaseName,
  type ResourcePath,
} from '../service/resource-path.ts';
import { headAt } from '../service/resources.ts';
import type { Session } from '../service/session.ts';
import type { View } from '../service/view.ts';
import { HttpError } from './errors.ts';
import { branchScope, commitScope } from './node-id.ts';

export type GraphKind = 'data' | 'commits' | 'meta' | 'system';

export interface Endpoint {
  readonly path: ResourcePath;
  readonly graph: GraphKind;
  readonly source: View;
  /** What the node ids of its documents name. */
  readonly scope: string;
  readonly database?: Database;
  /** On a data endpoint. */
  readonly snapshot?: CommitView;
  /** On `_system`, for a user who may read only their own share of it: why not the rest. */
  readonly refusal?: VarveError;
}

export function readPath(segments: readonly string[]): ResourcePath {
  try {
    return parseResourcePath(segments);
  } catch (error) {
    if (!(error instanceof VarveError) || segments.every((segment) => segment === '')) throw error;
    throw error.code === 'BAD_INPUT'
      ? new HttpError(403, error.code, error.message)
      : explainMissing(error);
  }
}

/** `opened` is the path's database, if the caller has it already, and `given` its state. */
export async function openEndpoint(
  session: Session,
  path: ResourcePath,
  opened?: Database,
  given?: CommitView,
): Promise<Endpoint> {
  if (path.kind === 'system')
    return { path, graph: 'system', scope: '_system', ...(await openSystem(session)) };
  try {
    const database = opened ?? (await session.database(path.database));
    const name = printDatabaseName(path.database);
    if (path.kind === 'branch' || path.kind === 'commit') {
      const isBranch = path.kind === 'branch';
      const snapshot =
        given ?? (await (isBranch ? headAt(database, path) : database.commitView(path.commit)));
      const scope = isBranch ? branchScope(name, path.branch) : commitScope(name, snapshot.commit);
      return { path, graph: 'data', scope, database, snapshot, source: snapshot };
    }
    const source = await (path.kind === 'meta'
      ? database.metaGraph()
      : database.commitsGraph(path.remote));
    return { path, graph: path.kind, scope: `${name}/_${path.kind}`, database, source };
  } catch (error) {
    throw explainMissing(error);
  }
}

async function openSystem(session: Session): Promise<Pick<Endpoint, 'source' | 'refusal'>> {
  try {
    return { source: await session.systemGraph() };
  } catch (refusal) {
    if (!(refusal instanceof VarveError) || refusal.code !== 'FORBIDDEN') throw refusal;
    return { source: await session.ownSystemGraph(), refusal };
  }
}

/** The same endpoint, after its branch has moved. */
export const movedTo = (endpoint: Endpoint, snapshot: CommitView): Endpoint => ({
  ...endpoint,
  snapshot,
  source: snapshot,
});

/** The value of the `TerminusDB-Data-Version` header. */
export const dataVersionOf = ({ path, snapshot }: Endpoint): string | undefined =>
  snapshot && `${path.kind}:${snapshot.commit.id}`;

function explainMissing(error: unknown): unknown {
  if (!hasCode(error, 'NOT_FOUND')) return error;
  return new VarveError('NOT_FOUND', `Unable to resolve the endpoint. ${error.message}`);
}
