import type { Json } from '../../json/value.ts';

/** How a datatype's stored values look, compare and appear in typed APIs. */
export type ValueKind =
  | 'boolean'
  /** A whole number of at most 64 bits, other than `unsignedLong`. */
  | 'int'
  /** Any other whole number. */
  | 'bigint'
  | 'decimal'
  /** A number, or one of the strings `INF`, `-INF` and `NaN`. */
  | 'float'
  /** An instant, as text in UTC. */
  | 'dateTime'
  | 'interval'
  /** `{"@lang": tag, "@value": text}`. */
  | 'langString'
  /** The id of a stored file. */
  | 'file'
  /** Everything else: text that compares by code point. */
  | 'string';

export const NUMBER_KINDS: ReadonlySet<string> = new Set(['int', 'bigint', 'decimal', 'float']);

export interface Datatype {
  /** With its built-in prefix: `xsd:string`. */
  readonly name: string;
  readonly iri: string;
  readonly kind: ValueKind;
  /** The datatype that this one restricts. */
  readonly parent?: Datatype;
  /** Completes "expected …" in a message: `a date such as 2024-05-01`. */
  readonly expected: string;
  /** The one stored spelling of `input`, which is also its output; undefined if it does not fit. */
  read(input: Json): Json | undefined;
  /** The canonical text of a stored value, as keys and triples spell it. */
  text(value: Json): string;
}
