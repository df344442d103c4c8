/** The errors whose details a front door shows. */
export { refusalHeaders } from '../access/refusal-headers.ts';
export {
  ForbiddenError,
  Refusal,
  RetryLaterError,
  TooManyLoginsError,
  type RefusalReason,
} from '../access/refusals.ts';
export { ValidationIncompleteError } from '../review/validate.ts';
export { RuleRefusal } from '../rules/refusal.ts';
export { PatchConflictError } from '../versioning/write/patch-documents.ts';
