/**
 * A write is one call of a stored function, so it takes one round trip, and no lock is ever held
 * while PostgreSQL waits for a server that may have stalled.
 *
 * A function looks up many keys one at a time. For `key = ANY (...)`, PostgreSQL 15 plans to filter
 * all rows of the database while the table is small, and keeps that plan as the table grows.
 */
import { hash as digest } from 'node:crypto';
import * as values from './values.ts';

/** By the type of a parameter: its SQL type, and how a value is sent. */
const TYPES = {
  id: ['integer', (value: number) => value],
  number: ['bigint', (value: number | undefined) => value],
  numbers: ['bigint[]', (value: readonly number[]) => value],
  text: ['bytea', values.text],
  hash: ['bytea', values.hash],
  hashes: ['bytea[]', values.hashes],
  buffers: ['bytea[]', values.buffers],
  json: ['jsonb', (value: object | undefined) => value && JSON.stringify(value)],
} as const;

type Signature = Readonly<Record<string, keyof typeof TYPES>>;
type Arguments<Declared extends Signature> = {
  readonly [Name in keyof Declared]: Parameters<(typeof TYPES)[Declared[Name]][1]>[0];
};

/** An SQL expression, with the values of its parameters. */
export interface Call {
  readonly expression: string;
  readonly values: readonly unknown[];
}

export interface Routine<Declared extends Signature = Signature> {
  /** The name ends in a hash of the definition, so that servers of two releases can share a schema. */
  readonly name: string;
  readonly definition: string;
  call(given: Arguments<Declared>): Call;
}

/** `body` is PL/pgSQL, in which a parameter's name starts with `_`. */
export function routine<const Declared extends Signature>(
  stem: string,
  signature: Declared,
  returns: string,
  body: string,
): Routine<Declared> {
  const parameters = Object.entries(signature);
  const declared = parameters.map(([name, type]) => `_${name} ${TYPES[type][0]}`).join(', ');
  const rest = `(${declared}) RETURNS ${returns} LANGUAGE plpgsql AS $$${body}$$`;
  const name = `${stem}_${digest('sha256', rest).slice(0, 8)}`;
  const expression = `${name}(${parameters.map((_, index) => `$${index + 1}`).join(', ')})`;
  return {
    name,
    definition: `CREATE FUNCTION ${name}${rest}`,
    call: (given) => ({
      expression,
      values: parameters.map(([one, type]) => TYPES[type][1](given[one] as never)),
    }),
  };
}
