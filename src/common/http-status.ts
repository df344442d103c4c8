/** The HTTP status of every error, for GraphQL and for the HTTP API. docs/errors.md shows it. */
import type { ErrorCode } from './errors.ts';

/** `graphql`, `api`, or one operation of the HTTP API, whose status goes before that of `api`. */
type Route = 'graphql' | 'api' | Capitalize<string>;
type Statuses = { readonly [route in Route]?: number };

/**
 * Every code has a row. A row in lower case is for errors with that `reason`, and overrides their
 * code's row on the routes that it names. Most of these are what TerminusDB's clients expect.
 *
 * GraphQL uses its column only for a request that is refused before its operation is read.
 */
export const HTTP_STATUS: Record<ErrorCode, { readonly graphql: number; readonly api: number }> &
  Record<Lowercase<string>, Statuses | undefined> = {
  BAD_INPUT: { graphql: 400, api: 400 },
  SCHEMA_VIOLATION: { graphql: 400, api: 400 },
  NOT_FOUND: { graphql: 403, api: 404 },
  ALREADY_EXISTS: { graphql: 409, api: 400 },
  VERSION_CONFLICT: { graphql: 409, api: 409 },
  HEAD_MOVED: { graphql: 409, api: 409 },
  READ_ONLY: { graphql: 403, api: 400 },
  BRANCH_PROTECTED: { graphql: 403, api: 403 },
  VALIDATION_INCOMPLETE: { graphql: 409, api: 409 },
  DIVERGED: { graphql: 409, api: 400 },
  REMOTE_FAILURE: { graphql: 502, api: 400 },
  UNAUTHENTICATED: { graphql: 401, api: 401 },
  FORBIDDEN: { graphql: 403, api: 403 },
  LIMIT_EXCEEDED: { graphql: 413, api: 400 },
  OVERLOADED: { graphql: 503, api: 503 },
  STORAGE_FAILURE: { graphql: 503, api: 500 },

  too_many_logins: { graphql: 429, api: 429 },
  too_many_requests: { graphql: 429 },
  body_too_large: { api: 413 },
  unknown_branch: { api: 400, Woql: 404 },
  unknown_commit: { api: 400, Woql: 404 },
  unknown_ref: { api: 400 },
  unknown_remote: { Fetch: 400, Pull: 400, Push: 400 },
  data_version_mismatch: { api: 400 },
  remote_failure: { api: 400 },
};

/** `operation` names a route of the HTTP API, such as `Woql`. */
export function httpStatusOf(
  { code, detail }: { readonly code: ErrorCode; readonly detail?: { readonly reason: string } },
  route: 'graphql' | 'api',
  operation?: string,
): number {
  const override = HTTP_STATUS[detail?.reason as Lowercase<string>];
  return (
    override?.[operation as Capitalize<string>] ?? override?.[route] ?? HTTP_STATUS[code][route]
  );
}
