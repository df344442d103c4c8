import { VarveError } from '../common/errors.ts';

/** A write that the rules do not allow. */
export class RuleRefusal extends VarveError {
  override readonly name = 'RuleRefusal';
  /** Which condition failed. It may tell of hidden data, so it is for the log and never for the user. */
  readonly reason: string;

  constructor(message: string, reason: string) {
    super('FORBIDDEN', message);
    this.reason = reason;
  }
}
