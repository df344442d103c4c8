/** What plugins and an application's resolvers are told of an operation. */
import { hash } from 'node:crypto';
import { printJson } from '../../json/print.ts';
import { LOCAL_REPOSITORY, printDatabaseName } from '../../service/resource-path.ts';
import type { Call } from '../operation/operation.ts';
import type { PluginContext } from '../options.ts';

export function pluginContextOf({
  caller,
  path,
  transport,
}: Pick<Call, 'caller' | 'path' | 'transport'>): PluginContext {
  const { session, isLean = false, numbersAsStrings = false } = caller;
  const { name, claims = null } = session.user;
  const endpoint = printEndpoint(path);
  const varve = {
    user: name,
    endpoint,
    cacheKey: hash('sha256', printJson([name, claims, endpoint, isLean, numbersAsStrings])),
    transport,
    requestId: caller.requestId,
  };
  return { varve } as PluginContext;
}

export function printEndpoint(path: Call['path']): string {
  if (path.kind === 'system') return '_system';
  const database = printDatabaseName(path.database);
  if (path.kind === 'meta') return `${database}/_meta`;
  if (path.kind === 'commit') return `${database}/${LOCAL_REPOSITORY}/commit/${path.commit}`;
  const repository = `${database}/${path.remote ?? LOCAL_REPOSITORY}`;
  if (path.kind !== 'branch') return `${repository}/_commits`;
  return `${repository}/branch/${path.remote ? path.branch.slice(path.remote.length + 1) : path.branch}`;
}
