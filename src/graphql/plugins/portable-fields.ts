/**
 * Makes fields fit for code other than Varve's: plugins that wrap resolvers, and other executors.
 *
 * Such code passes a context of its own to each resolver. Varve's resolvers need a `RequestContext`,
 * so a portable field finds that by its `info`.
 */
import {
  defaultFieldResolver,
  getNamedType,
  OperationTypeNode,
  type GraphQLResolveInfo,
} from 'graphql';
import { copyJson, type Json } from '../../json/value.ts';
import { RequestContext } from '../context.ts';
import { REQUEST_CONTEXT, type WholeInfo } from '../operation/complete.ts';
import type { Engine } from '../operation/engine.ts';
import { ForeignEvent } from '../operation/subscribe.ts';
import type { FieldAdapter } from '../schema/assemble.ts';

type Path = GraphQLResolveInfo['path'];

const rootOf = (path: Path): Path => (path.prev ? rootOf(path.prev) : path);

/** `engineOf` is asked only when another executor runs an operation. */
export function portableFields(
  engineOf: (context: unknown) => Engine | Promise<Engine>,
): FieldAdapter {
  // An executor makes one `variableValues` for each execution, and one path for each root field.
  const byExecution = new WeakMap<object, Promise<RequestContext>>();
  const byRoot = new WeakMap<Path, RequestContext>();

  async function enter(context: unknown, info: GraphQLResolveInfo): Promise<RequestContext> {
    const own = await byExecution.getOrInsertComputed(info.variableValues, async () =>
      (await engineOf(context)).enter(info, context),
    );
    byRoot.set(rootOf(info.path), own);
    return own;
  }

  return (field) => {
    const { resolve = defaultFieldResolver, subscribe } = field;
    // Any other value is made anew for the answer, whereas this JSON may be what the cache holds.
    const isShared = getNamedType(field.type).name === 'JSONValue';

    function resolveIn(
      own: RequestContext,
      parent: unknown,
      args: object,
      info: GraphQLResolveInfo,
    ) {
      const isQueryRoot = !info.path.prev && info.operation.operation === OperationTypeNode.QUERY;
      const value: unknown = resolve(isQueryRoot ? own.view : parent, args, own, info);
      if (!isShared) return value;
      return value instanceof Promise ? value.then(copyJson) : copyJson(value as Json);
    }

    return {
      ...field,
      resolve(parent, args: object, context, info) {
        if (parent instanceof ForeignEvent) {
          byRoot.set(info.path, parent.context);
          return resolveIn(parent.context, parent.event, args, info);
        }
        const own = (info as WholeInfo)[REQUEST_CONTEXT] ?? byRoot.get(rootOf(info.path));
        if (own) return resolveIn(own, parent, args, info);
        return enter(context, info).then((entered) => resolveIn(entered, parent, args, info));
      },
      subscribe:
        subscribe &&
        (async (root, args, context, info) => {
          if (root instanceof RequestContext) return subscribe(root, args, root, info);
          const engine = await engineOf(context);
          return engine.follow(info, context, (own) => subscribe(own, args, own, info));
        }),
    };
  };
}
