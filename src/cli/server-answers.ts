/** What the answers of a server's HTTP API have in common. */
import { SchemaViolationError, VarveError, type ErrorCode } from '../common/errors.ts';

/** An answer nests deeper than the documents in it. */
export const MAX_ANSWER_DEPTH = 1000;

export interface Envelope {
  readonly 'api:message': string;
  readonly 'api:code'?: ErrorCode;
  readonly 'api:error'?: {
    'api:witnesses'?: { '@type': string; subject?: string; path: string[]; message: string }[];
  };
}

export function errorOf(envelope: Envelope): VarveError {
  const violations = envelope['api:error']?.['api:witnesses']?.map(
    ({ '@type': code, subject: documentId, path, message }) => ({
      code,
      documentId,
      path,
      message,
    }),
  );
  return violations
    ? new SchemaViolationError(violations)
    : new VarveError(envelope['api:code'] ?? 'REMOTE_FAILURE', envelope['api:message']);
}
