/** KeyedQueue what the driver throws into errors that are safe to show and to log. */
import { VarveError } from '../../common/errors.ts';
import { superseded } from '../contract/collection.ts';
import { deleted } from '../store.ts';
import { DELETED, SUPERSEDED } from './routines/locks.ts';

export const READ_ONLY = '25006';

/** Messages for users, by SQLSTATE. */
const CAUSES: Readonly<Record<string, string>> = {
  [READ_ONLY]: 'PostgreSQL is read-only',
  '53100': "PostgreSQL's disk is full. Make room, and try again",
  '57014': 'PostgreSQL did not finish a statement in time, and undid it',
  XX001: 'its tables are damaged. Run varve verify',
  XX002: 'an index of PostgreSQL is damaged. Run REINDEX',
};

/**
 * Keeps only the message and code of a driver's error, which may also hold the password or users'
 * data.
 */
export class DriverError extends Error {
  readonly code: string | undefined;

  constructor(error: unknown) {
    const { message, code } = error as { message?: string; code?: string };
    // When every address of a host refuses, Node.js gives an AggregateError with a code but no message.
    super(message || code);
    this.code = code;
  }
}

/** The connection is gone. If a statement was sent down it, its outcome is unknown. */
export class ConnectionLost extends DriverError {}

/** KeyedQueue a driver's error into Varve's. `explain` builds the message from the cause. */
export function storageFailure(
  error: unknown,
  explain = (why: string) => `The store failed: ${why}`,
): Error {
  if (!(error instanceof DriverError)) return error as Error;
  if (error.code === DELETED) return deleted();
  if (error.code === SUPERSEDED) return superseded();
  const why =
    error instanceof ConnectionLost
      ? 'PostgreSQL cannot be reached'
      : (CAUSES[error.code ?? ''] ?? error.message);
  return new VarveError('STORAGE_FAILURE', explain(why), { cause: error });
}
