/** The one place where an exception becomes what a client sees. */
import { GraphQLError, type GraphQLFormattedError } from 'graphql';
import { abridge, abridgeFields, abridgeText } from '../common/abridge.ts';
import { SchemaViolationError, VarveError, type ErrorCode } from '../common/errors.ts';
import { httpStatusOf } from '../common/http-status.ts';
import { PatchConflictError, ValidationIncompleteError } from '../service/errors.ts';

/** How many errors an answer shows, and how many locations an error. */
const MOST_SHOWN = 100;

/** Yoga's codes for a client's mistakes, which are all `BAD_INPUT` in Varve. */
const YOGA_CODES = new Set<unknown>([
  undefined,
  'BAD_REQUEST',
  'GRAPHQL_PARSE_FAILED',
  'GRAPHQL_VALIDATION_FAILED',
]);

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

export function formatErrors(errors: readonly unknown[], reporter: Reporter) {
  return [...new Set(errors)]
    .slice(0, MOST_SHOWN)
    .map((error) => shorten(formatError(error, reporter)));
}

/** An error may be as long as its query: graphql-js quotes values whole, and a path holds aliases. */
function shorten(error: GraphQLFormattedError): GraphQLFormattedError {
  const path = error.path?.map(abridge) as GraphQLFormattedError['path'];
  const locations = error.locations?.slice(0, MOST_SHOWN);
  const message = abridgeText(error.message);
  return { ...error, message, ...(locations && { locations }), ...(path && { path }) };
}

function formatError(error: unknown, { requestId, onError }: Reporter): GraphQLFormattedError {
  const cause = causeOf(error);
  const isLocated = error instanceof GraphQLError && error.path?.length !== 0;
  const located = isLocated ? error.toJSON() : undefined;
  if (cause instanceof GraphQLError) {
    // A plugin's error keeps its extensions, except the one that is meant for the transport.
    const extensions = { ...located?.extensions, code: codeOf(error) } as Record<string, unknown>;
    delete extensions.http;
    return { message: cause.message, ...located, extensions };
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

export function codeOf(error: unknown): string {
  const cause = causeOf(error);
  if (cause instanceof VarveError) return cause.code;
  if (!(cause instanceof GraphQLError)) return 'INTERNAL_SERVER_ERROR';
  const { code } = (error as GraphQLError).extensions;
  return YOGA_CODES.has(code) ? 'BAD_INPUT' : String(code);
}

/** Undefined for a `GraphQLError` that asks for none. */
export function statusOf(error: unknown): number | undefined {
  const cause = causeOf(error);
  if (cause instanceof HttpError) return cause.status;
  if (cause instanceof VarveError) return httpStatusOf(cause, 'graphql');
  if (!(cause instanceof GraphQLError)) return 500;
  return cause.extensions.http?.status;
}

export function causeOf(error: unknown): unknown {
  return error instanceof GraphQLError && error.originalError
    ? causeOf(error.originalError)
    : error;
}
