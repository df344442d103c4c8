/** An operation's idempotency key. Every transport hands it over as `extensions.idempotencyKey`. */
import type { IncomingHttpHeaders } from 'node:http';
import type { ExecutionResult } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { printJson } from '../../json/print.ts';
import { toJson } from '../../json/value.ts';
import { printResourcePath } from '../../service/resource-path.ts';
import type { Session } from '../../service/session.ts';
import type { Call, GraphQLRequest, Operation } from './operation.ts';

/** What a repeat of a mutation is given. */
export interface Kept {
  readonly result: ExecutionResult;
  readonly dataVersion: string | undefined;
}

/** Each operation of a batch is a write of its own, so its `position` is part of its key. */
export function withKeyHeader(
  request: GraphQLRequest,
  { 'idempotency-key': key }: IncomingHttpHeaders,
  position: number,
): GraphQLRequest {
  if (typeof key !== 'string') return request;
  const idempotencyKey = key && position > 0 ? `${key}#${position}` : key;
  return { ...request, extensions: { idempotencyKey, ...request.extensions } };
}

/** The caller's session, with the request's key if it has one. */
export function withKeyOf({ caller, path }: Call, request: GraphQLRequest | undefined): Session {
  const key = request?.extensions?.idempotencyKey ?? undefined;
  if (key === undefined) return caller.session;
  if (caller.database)
    throw new VarveError(
      'BAD_INPUT',
      'An operation within another call cannot have an idempotency key',
    );
  const { query, operationName, variables } = request!;
  const described = [printResourcePath(path), query, operationName ?? null, variables ?? {}];
  return caller.session.withKey({
    key,
    describe: (digest) => digest.update(printJson(toJson(described, Infinity))),
  });
}

/** For an operation whose root fields are each atomic by themselves. */
export async function mutateOnce(
  { run, endpoint, call }: Operation,
  mutate: () => Promise<ExecutionResult>,
): Promise<ExecutionResult> {
  if (call.isInner || run.caller.isTrial) return mutate();
  const kept = await run.caller.session.answerOnce<Kept, Kept>(
    endpoint.database?.record,
    { save: (one) => (one.result.errors ? undefined : one), restore: (one) => one },
    async () => ({ result: await mutate(), dataVersion: call.dataVersion }),
  );
  call.dataVersion = kept.dataVersion;
  return kept.result;
}
