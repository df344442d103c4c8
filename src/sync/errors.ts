/** The errors of transfers. They carry their facts, so that no door has to parse a message. */
import { VarveError, type ErrorCode } from '../errors.ts';
import type { Hash } from '../store/hash.ts';

export const badPack = (why: string, cause?: unknown) =>
  new VarveError('BAD_INPUT', `The pack is refused: ${why}`, { cause });

/** A remote could not be reached, refused, or gave an answer that makes no sense. */
export class RemoteError extends VarveError {
  /** Undefined if no whole answer came. */
  readonly status: number | undefined;

  constructor(code: ErrorCode, message: string, status?: number) {
    super(code, message);
    this.status = status;
  }
}

export interface Parting {
  readonly remote: string;
  /** The remote branch's head. */
  readonly theirs: Hash;
  /** Of a pull: the newest commit that both sides have, if any, and whether its fetch brought news. */
  readonly common?: Hash;
  readonly fetched?: boolean;
}

export class DivergedError extends VarveError {
  readonly parting: Parting;

  constructor(message: string, parting: Parting) {
    super('DIVERGED', message);
    this.parting = parting;
  }
}

const CODES = {
  unknown: 'NOT_FOUND',
  exists: 'ALREADY_EXISTS',
  bad_name: 'BAD_INPUT',
} satisfies Record<string, ErrorCode>;

export class RemoteNameError extends VarveError {
  readonly reason: keyof typeof CODES;
  readonly remote: string;

  constructor(reason: keyof typeof CODES, remote: string, message: string) {
    super(CODES[reason], message);
    this.reason = reason;
    this.remote = remote;
  }
}
