/** The one place where an exception becomes what a client sees. */
import { GraphQLError, type FormattedExecutionResult, type GraphQLFormattedError } from 'graphql';
import { abridge, abridgeFields, abridgeText } from '../common/abridge.ts';
import { SchemaViolationError, VarveError, type ErrorCode } from '../common/errors.ts';
import { httpStatusOf } from '../common/http-status.ts';
import { ValidationIncompleteError } from '../review/validate.ts';
import { PatchConflictError } from '../versioning/write/patch-documents.ts';

const MAX_ERRORS = 100;

/** The outcome of one operation, before any transport has shaped it. */
export class Answer {
  readonly result: FormattedExecutionResult;
  /** Without one, the transport chooses by whether there is `data`. */
  readonly status: number | undefined;
  /** The state that was read, or that a write left. */
  readonly dataVersion: string | undefined;
  /** What was thrown, if the request was refused as a whole. */
  readonly cause: unknown;

  constructor(
    result: FormattedExecutionResult,
    about?: { status?: number; dataVersion?: string; cause?: unknown },
  ) {
    this.cause = about?.cause;
    this.result = result;
    this.status = about?.status;
    this.dataVersion = about?.dataVersion;
  }
}

/** A refusal whose status is not the one of its code. */
export class HttpError extends VarveError {
  readonly status: number;

  constructor(status: number, code: ErrorCode, message: string) {
    super(code, message);
    this.status = status;
  }
}

export interface Reporter {
  readonly requestId: string;
  readonly onError?: (error: unknown, requestId: string) => void;
}

export function refusal(error: unknown, reporter: Reporter): Answer {
  const about = { status: statusOf(error), cause: causeOf(error) };
  return new Answer({ errors: formatErrors([error], reporter) }, about);
}

export function formatErrors(errors: readonly unknown[], reporter: Reporter) {
  return [...new Set(errors)]
    .slice(0, MAX_ERRORS)
    .map((error) => shorten(formatError(error, reporter)));
}

/** graphql-js quotes values and names whole, and a path holds the query's aliases. */
function shorten(error: GraphQLFormattedError): GraphQLFormattedError {
  const path = error.path?.map(abridge) as GraphQLFormattedError['path'];
  return { ...error, message: abridgeText(error.message), ...(path && { path }) };
}

function formatError(error: unknown, { requestId, onError }: Reporter): GraphQLFormattedError {
  const cause = causeOf(error);
  const isLocated = error instanceof GraphQLError && error.path?.length !== 0;
  const located = isLocated ? withLocations(error) : undefined;
  if (cause instanceof GraphQLError) {
    return { ...located!, extensions: { code: 'BAD_INPUT' } };
  }
  if (!(cause instanceof VarveError)) {
    onError?.(cause, requestId);
    const message = `Unexpected error. The server's log has it under request ${requestId}`;
    return { ...located, message, extensions: { code: 'INTERNAL_SERVER_ERROR', requestId } };
  }
  const isFault = cause.code === 'STORAGE_FAILURE';
  if (isFault) onError?.(cause, requestId);
  const extensions = {
    code: cause.code,
    ...(cause instanceof SchemaViolationError && { violations: cause.violations }),
    ...(cause instanceof ValidationIncompleteError && { validations: cause.validations }),
    ...(cause instanceof PatchConflictError && { conflicts: cause.conflicts.map(abridgeFields) }),
    ...(isFault && { requestId }),
  };
  return { message: cause.message, ...located, extensions };
}

/** A parsed query keeps no text to count lines in, but its tokens know theirs. */
function withLocations(error: GraphQLError): GraphQLFormattedError {
  const tokens = error.nodes?.slice(0, MAX_ERRORS).flatMap(({ loc }) => loc?.startToken ?? []);
  if (!tokens?.length) return error.toJSON();
  return { ...error.toJSON(), locations: tokens.map(({ line, column }) => ({ line, column })) };
}

function statusOf(error: unknown): number {
  const cause = causeOf(error);
  if (cause instanceof HttpError) return cause.status;
  if (cause instanceof VarveError) return httpStatusOf(cause, 'graphql');
  if (!(cause instanceof GraphQLError)) return 500;
  return cause.extensions.http?.status ?? 400;
}

function causeOf(error: unknown): unknown {
  return error instanceof GraphQLError && error.originalError
    ? causeOf(error.originalError)
    : error;
}
