/** What plugins and an application's resolvers are told of an operation. */
import { hash } from 'node:crypto';
import { printJson } from '../../json/print.ts';
import { printResourcePath } from '../../service/resource-path.ts';
import type { Call } from '../operation/operation.ts';
import type { PluginContext } from '../options.ts';

export function pluginContextOf({
  caller,
  path,
  transport,
}: Pick<Call, 'caller' | 'path' | 'transport'>): PluginContext {
  const { session, isLean = false, numbersAsStrings = false } = caller;
  const { name, claims = null } = session.user;
  const endpoint = printResourcePath(path);
  const varve = {
    user: name,
    endpoint,
    cacheKey: hash('sha256', printJson([name, claims, endpoint, isLean, numbersAsStrings])),
    transport,
    requestId: caller.requestId,
  };
  return { varve } as PluginContext;
}
