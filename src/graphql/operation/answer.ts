/** Turns a result into what a client may see. This is the last step, so plugins see errors unmasked. */
import { GraphQLError, type ExecutionResult, type FormattedExecutionResult } from 'graphql';
import { causeOf, formatErrors, statusOf, type Reporter } from '../errors.ts';
import type { Call, Result } from './operation.ts';

/** A single result, and what HTTP says about it. */
export interface Answer {
  readonly result: FormattedExecutionResult;
  /** Without one, the transport chooses by whether there is `data`. */
  readonly status?: number;
  /** Those that a plugin asked for. */
  readonly headers?: Readonly<Record<string, string>>;
  /** What the first error was thrown as. */
  readonly cause?: unknown;
}

/** `return` ends it at once, also while it waits for a commit. A failure is its last result. */
export interface Results extends AsyncIterableIterator<FormattedExecutionResult> {
  return(): Promise<IteratorResult<FormattedExecutionResult>>;
}

export type Outcome = Answer | Results;

export const isStream = <Stream extends AsyncIterable<unknown>>(
  value: Stream | object,
): value is Stream => Symbol.asyncIterator in value;

/** Yoga's convention for `extensions.http` of a result or an error. */
interface HttpExtension {
  readonly status?: number;
  readonly headers?: Record<string, string>;
  /** Marks a status that depends on the media type, which Varve's transport sees to. */
  readonly spec?: boolean;
}

export function refusal(error: unknown, reporter: Reporter): Answer {
  const result = { errors: formatErrors([error], reporter) };
  return { result, status: statusOf(error), cause: causeOf(error) };
}

/** There is no `call` if the request failed, or a plugin answered it, before its operation began. */
export function toOutcome(result: Result, reporter: Reporter, call?: Call): Outcome {
  if (!isStream(result)) {
    // A plugin may have put a single result in the place of a subscription's stream.
    call?.unsubscribe?.();
    return toAnswer(result, reporter, call);
  }
  const results = formatStream(result, reporter, call);
  if (!call?.unsupported?.subscription) return results;
  void results.return();
  return refusal(call.unsupported.subscription, reporter);
}

function toAnswer(given: ExecutionResult, reporter: Reporter, call: Call | undefined): Answer {
  const result = formatResult(given, reporter);
  const { errors = [], extensions } = given;
  if (errors.length === 0 && !extensions?.http) return { result };
  const isRefused = !call && errors.length > 0 && !('data' in given);
  let status = isRefused ? statusOf(errors[0]) : call?.status;
  const headers = {};
  for (const part of [given, ...errors.filter((error) => error instanceof GraphQLError)]) {
    const http = part.extensions?.http as HttpExtension | undefined;
    if (!http?.spec) status ??= http?.status;
    Object.assign(headers, http?.headers);
  }
  return { result, status, headers, cause: causeOf(errors[0]) };
}

function formatResult({ data, errors, extensions }: ExecutionResult, reporter: Reporter) {
  const result: FormattedExecutionResult = {};
  if (errors?.length) result.errors = formatErrors(errors, reporter);
  if (data !== undefined) result.data = data;
  const shown = extensions && Object.entries(extensions).filter(([name]) => name !== 'http');
  if (shown?.length) result.extensions = Object.fromEntries(shown);
  return result;
}

function formatStream(
  stream: AsyncIterable<ExecutionResult>,
  reporter: Reporter,
  call: Call | undefined,
): Results {
  const source = stream[Symbol.asyncIterator]();
  const done = { done: true, value: undefined } as const;
  let hasEnded = false;
  const results: Results = {
    async next() {
      try {
        const next = hasEnded ? done : await source.next();
        if (next.done) return await results.return();
        return { done: false, value: formatResult(next.value, reporter) };
      } catch (error) {
        await results.return();
        return { done: false, value: { errors: formatErrors([error], reporter) } };
      }
    },
    async return() {
      if (hasEnded) return done;
      hasEnded = true;
      call?.unsubscribe?.();
      try {
        await source.return?.();
      } catch (error) {
        reporter.onError?.(error, reporter.requestId);
      }
      return done;
    },
    [Symbol.asyncIterator]: () => results,
  };
  return results;
}
