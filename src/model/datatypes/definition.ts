import type { Json } from '../../json/value.ts';
import type { Datatype } from './datatype.ts';

/** A row of a family's table. The catalog makes a `Datatype` of it. */
export interface Definition extends Pick<Datatype, 'kind' | 'expected'> {
  /** The name of an earlier row. */
  readonly parent?: string;
  readonly read: Datatype['read'];
  /** Only where `String` of a stored value is not its text. */
  readonly text?: Datatype['text'];
}

/** Rows by prefixed name. */
export type Family = Readonly<Record<string, Definition>>;

export const ANY_SIMPLE_TYPE = 'xsd:anySimpleType';

/** A datatype whose values are strings, stored as `canonical` spells them. */
export function respelled(
  parent: string | undefined,
  expected: string,
  canonical: (text: string) => string | undefined,
): Definition {
  const read = (input: Json) => (typeof input === 'string' ? canonical(input) : undefined);
  return { kind: 'string', parent, expected, read };
}

/** A datatype whose values are strings, stored unchanged. */
export function checked(
  parent: string | undefined,
  expected: string,
  fits: (text: string) => boolean,
): Definition {
  return respelled(parent, expected, (text) => (fits(text) ? text : undefined));
}
