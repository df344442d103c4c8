/** The errors that several parts of a transfer raise. */
import { DetailedError } from '../detailed-error.ts';
import { VarveError, type ErrorCode } from '../errors.ts';

export const badPack = (why: string, cause?: unknown) =>
  new VarveError('BAD_INPUT', `The pack is refused: ${why}`, { cause });

/** Without a status, the remote gave no whole answer. */
export const remoteFailure = (code: ErrorCode, message: string, status?: number) =>
  new DetailedError(code, message, { reason: 'remote_failure', code, status, message });
