import { VarveError, type ErrorCode } from './errors.ts';

/** The stable name of what happened, such as `document_not_found`, and the facts of the case. */
export interface Detail {
  readonly reason: string;
  readonly [fact: string]: unknown;
}

/** An error that carries more than its code, so that no front door has to parse its message. */
export class DetailedError extends VarveError {
  readonly detail: Detail;

  constructor(code: ErrorCode, message: string, detail: Detail) {
    super(code, message);
    this.detail = detail;
  }
}

/** For a caller that knows what an error of this code means in its place. Others pass as they are. */
export function withDetail(error: unknown, code: ErrorCode, detail: Detail): unknown {
  const isPlain = error instanceof VarveError && error.constructor === VarveError;
  return isPlain && error.code === code ? new DetailedError(code, error.message, detail) : error;
}

/** As `withDetail`, for a promise's `catch`. */
export const explain = (code: ErrorCode, detail: Detail) => (error: unknown) => {
  throw withDetail(error, code, detail);
};
