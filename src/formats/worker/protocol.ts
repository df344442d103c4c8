/**
 * The messages between Varve and its worker.
 *
 * A job asks for its input and offers its output, and each such request is answered in order. The
 * job leaves only a few requests unanswered, so neither side can run far ahead of the other.
 */
import {
  type ErrorCode,
  SchemaViolationError,
  VarveError,
  type Violation,
} from '../../common/errors.ts';
import type { InferOptions, ReadOptions, TextOptions } from '../format.ts';

/** The options that can be sent to a worker. */
export interface JobOptions extends Omit<
  ReadOptions & InferOptions,
  Exclude<keyof TextOptions, 'encoding'> | 'schema' | 'contextHosts' | 'matchesLoosely'
> {
  readonly syntax?: RdfSyntax | 'csv' | 'tsv' | 'xlsx' | 'json' | 'yaml';
}

export type RdfSyntax = 'turtle' | 'rdfxml' | 'jsonld';

export interface JobStart {
  /** A key of `JOBS`. */
  readonly name: string;
  readonly options: JobOptions;
  /** The schema's definitions, as JSON entries. */
  readonly definitions: string | undefined;
  readonly memoryBytes: number;
  /** The most bytes that a part of an archive may have once unpacked. */
  readonly unpackedBytes: number;
}

export type ToWorker = { readonly id: number } & (
  | ({ readonly kind: 'start' } & JobStart)
  | { readonly kind: 'answer'; readonly value: unknown }
  | { readonly kind: 'stop' }
);

export type JobRequest =
  /** Answered with the next chunk of the file, or with undefined at its end. */
  | { readonly kind: 'chunk' }
  /** A JSON array of results. It is text so that numbers stay exact, and its size can be checked. */
  | { readonly kind: 'results'; readonly json: string }
  | { readonly kind: 'note'; readonly note: string }
  | { readonly kind: 'share'; readonly share: number }
  /** Answered with the remote JSON-LD context. */
  | { readonly kind: 'context'; readonly url: string };

export type FromWorker = { readonly id: number } & (
  JobRequest | { readonly kind: 'end'; readonly failure?: Failure }
);

/** An error loses its class and its fields in a message, so it is sent as plain data. */
export interface Failure {
  readonly message: string;
  readonly code?: ErrorCode;
  readonly violations?: readonly Violation[];
}

export function toFailure(error: unknown): Failure {
  if (!(error instanceof VarveError)) return { message: (error as Error).stack ?? String(error) };
  const violations = error instanceof SchemaViolationError ? error.violations : undefined;
  return { message: error.message, code: error.code, violations };
}

export function fromFailure({ message, code, violations }: Failure): Error {
  if (violations) return new SchemaViolationError(violations);
  return code ? new VarveError(code, message) : new Error(`The worker failed: ${message}`);
}
