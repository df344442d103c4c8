/** Prefixes are part of the context, so each change of one is a change of the schema. */
import { DetailedError } from '../common/detailed-error.ts';
import { setOwn, type Json, type JsonObject } from '../json/value.ts';
import { CONTEXT_KEY, isAbsolute, isPrefixName, type Context } from '../model/context.ts';
import { show } from '../model/report.ts';
import type { Transaction } from './transaction.ts';

const SYSTEM_PREFIXES = ['@base', '@schema'];

/** With `@base` and `@schema`. */
export const prefixesOf = ({ base, schema, prefixes }: Context): Record<string, string> => ({
  '@base': base,
  '@schema': schema,
  ...Object.fromEntries(prefixes),
});

export function requirePrefix(context: Context, prefixName: string): string {
  const iri = new Map(Object.entries(prefixesOf(context))).get(prefixName);
  if (iri !== undefined) return iri;
  const message = `There is no prefix ${show(prefixName)}`;
  throw new DetailedError('NOT_FOUND', message, { reason: 'prefix_not_found', prefixName });
}

/** The context, in input form, that has these prefixes and no others. */
export function contextWith(prefixes: JsonObject): JsonObject {
  for (const [prefixName, prefixValue] of Object.entries(prefixes)) {
    const isName = SYSTEM_PREFIXES.includes(prefixName) || isUserPrefix(prefixName);
    if (isName && typeof prefixValue === 'string' && isAbsolute(prefixValue)) continue;
    // What `/api/prefixes` gives can be sent back.
    if (prefixName === '@type') continue;
    const message = `${show(prefixName)} cannot be a prefix for ${show(prefixValue)}: a prefix is a plain name for an IRI such as https://example.com/`;
    const detail = { reason: 'invalid_prefix', prefixName, prefixValue };
    throw new DetailedError('BAD_INPUT', message, detail);
  }
  return { ...prefixes, '@type': CONTEXT_KEY };
}

/** The context keeps its documentation and metadata. Stored IRIs stay as they are. */
export async function setPrefixes(transaction: Transaction, prefixes: JsonObject): Promise<void> {
  const notes = Object.entries(transaction.schema.context.definition).filter(
    ([key]) => key.startsWith('@') && !SYSTEM_PREFIXES.includes(key),
  );
  const context = { ...Object.fromEntries(notes), ...contextWith(prefixes) };
  await transaction.storeDefinitions([context], 'replace');
}

/** Returns whether it changed anything. */
export async function putPrefix(
  transaction: Transaction,
  { name, iri, mode }: { name: string; iri: string; mode: 'insert' | 'replace' | 'upsert' },
): Promise<boolean> {
  const { context } = transaction.schema;
  requireChangeable(name);
  if (!isAbsolute(iri)) {
    const message = `${show(iri)} is not an absolute IRI, such as https://example.com/`;
    throw new DetailedError('BAD_INPUT', message, { reason: 'invalid_iri', iri });
  }
  if (mode === 'replace') requirePrefix(context, name);
  const current = context.prefixes.get(name);
  if (current === iri) return false;
  if (current !== undefined && mode === 'insert') {
    const detail = { reason: 'prefix_already_exists', prefixName: name };
    throw new DetailedError('ALREADY_EXISTS', `The prefix ${show(name)} exists already`, detail);
  }
  const [other] = [...context.prefixes].find(([, taken]) => taken === iri) ?? [];
  if (other !== undefined) {
    const detail = { reason: 'prefix_uri_already_in_use', prefixUri: iri, otherPrefixName: other };
    throw new DetailedError('ALREADY_EXISTS', `${show(iri)} has the prefix ${other}`, detail);
  }
  const prefixes: Record<string, Json> = prefixesOf(context);
  setOwn(prefixes, name, iri);
  await setPrefixes(transaction, prefixes);
  return true;
}

export async function deletePrefix(transaction: Transaction, name: string): Promise<void> {
  const { context } = transaction.schema;
  requireChangeable(name);
  requirePrefix(context, name);
  const others = Object.entries(prefixesOf(context)).filter(([other]) => other !== name);
  await setPrefixes(transaction, Object.fromEntries(others));
}

const isUserPrefix = (name: string) => isPrefixName(name) && !name.startsWith('@');

function requireChangeable(prefixName: string): void {
  if (isUserPrefix(prefixName)) return;
  const [reason, why] = prefixName.startsWith('@')
    ? ['reserved_prefix', 'names that start with @ are reserved']
    : ['invalid_prefix_name', 'it must be a letter or _, then letters, digits, _, - and .'];
  const message = `${show(prefixName)} cannot be the name of a prefix: ${why}`;
  throw new DetailedError('BAD_INPUT', message, { reason, prefixName });
}
