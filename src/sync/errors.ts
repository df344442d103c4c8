/** The errors that several parts of a transfer raise. */
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError, type ErrorCode } from '../common/errors.ts';

export class BadPackError extends VarveError {
  readonly why: string;

  constructor(why: string, cause?: unknown) {
    super('BAD_INPUT', `The pack is refused: ${why}`, { cause });
    this.why = why;
  }
}

export const badPack = (why: string, cause?: unknown) => new BadPackError(why, cause);

/** Without a status, the remote gave no whole answer. */
export const remoteFailure = (code: ErrorCode, message: string, status?: number) =>
  new DetailedError(code, message, { reason: 'remote_failure', code, status, message });
