import { abridge, abridgeFields } from './abridge.ts';

/** Codes are public API; messages may change. Any other exception is logged and masked. */
export type ErrorCode =
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'SCHEMA_VIOLATION'
  | 'VERSION_CONFLICT'
  | 'HEAD_MOVED'
  | 'BRANCH_PROTECTED'
  | 'VALIDATION_INCOMPLETE'
  | 'DIVERGED'
  | 'READ_ONLY'
  | 'BAD_INPUT'
  | 'LIMIT_EXCEEDED'
  | 'OVERLOADED'
  | 'UNAUTHENTICATED'
  | 'FORBIDDEN'
  | 'REMOTE_FAILURE'
  | 'STORAGE_FAILURE';

export class VarveError extends Error {
  override readonly name: string = 'VarveError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    // A message from another server's answer may be missing, or be no string.
    super(abridge(message) as string, options);
    this.code = code;
  }
}

/** One way in which a document or a definition breaks the rules. */
export interface Violation {
  /** Stable name of the rule, such as `required_field_does_not_exist_in_document`. */
  readonly code: string;
  /** Full IRI of the document or definition; absent when its id could not be worked out. */
  readonly documentId?: string;
  /** Property names and list positions, from the top of the document. */
  readonly path: readonly string[];
  /** Names the document, the field, the value and what was expected. */
  readonly message: string;
  /** Where in a text of SDL it lies, both from 1. The message then starts with `line:column: `. */
  readonly location?: { readonly line: number; readonly column: number };
  /** @internal More facts, such as the offending input, for `SchemaViolationError.detail`. */
  readonly detail?: Readonly<Record<string, unknown>>;
}

const VIOLATIONS_IN_MESSAGE = 3;

export class SchemaViolationError extends VarveError {
  override readonly name = 'SchemaViolationError';
  readonly violations: readonly Violation[];
  /** Private, so that a logged error does not hold a whole document. */
  readonly #detail: Violation['detail'];

  constructor(violations: readonly Violation[]) {
    const shown = violations.slice(0, VIOLATIONS_IN_MESSAGE).map(({ message }) => message);
    const hidden = violations.length - shown.length;
    super('SCHEMA_VIOLATION', shown.join('; ') + (hidden > 0 ? `; and ${hidden} more` : ''));
    this.violations = violations.map((violation) => {
      const shown = { ...violation };
      delete shown.detail;
      return abridgeFields(shown);
    });
    this.#detail = violations[0]?.detail;
  }

  /** @internal The facts of the first violation. With a `reason`, they stand for the whole error. */
  get detail(): Violation['detail'] {
    return this.#detail;
  }
}

export const hasCode = (error: unknown, code: ErrorCode): error is VarveError =>
  error instanceof VarveError && error.code === code;

export const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** Returns the `VarveError` that `work` throws. Any other exception is a bug, and is thrown on. */
export function orRefusal<T>(work: () => T): T | VarveError {
  try {
    return work();
  } catch (error) {
    if (error instanceof VarveError) return error;
    throw error;
  }
}
