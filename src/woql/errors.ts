/** The ways in which a query can be wrong. */
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { show, type Step } from '../model/report.ts';

export const refusal = (reason: string, message: string, facts: Record<string, unknown> = {}) =>
  new DetailedError('BAD_INPUT', message, { reason, ...facts });

export function malformed(path: readonly Step[], expected: string, found: Json | undefined) {
  const where = path.length === 0 ? 'The query' : `The query, at ${path.join('.')},`;
  const message = `${where} has ${show(found)}, but expected ${expected}`;
  return refusal('malformed_query', message, { path, query: found ?? null });
}

/** The error for a well-formed query that names something that cannot be used. */
export const unusable = (message: string) =>
  refusal('woql_syntax_error', message, { errorTerm: message });

export function unbound(names: readonly string[]) {
  const message = `${names.join(', ')} must be bound by an earlier part of the query`;
  return refusal('woql_mode_error', message, { errorVars: names });
}

export const noViableMode = (names: readonly string[]) =>
  refusal('no_viable_mode', `Nothing binds ${names.join(', ')} before it is needed`);

export const wrongType = (expectedType: string, actualValue: Json) =>
  refusal('type_error', `Expected ${expectedType}, got ${show(actualValue)}`, {
    expectedType,
    actualValue,
  });

export const badCast = (value: Json, type: string) =>
  refusal('bad_cast', `${show(value)} cannot be cast to ${type}`, { value, type });

export const tooMuch = (message: string) => new VarveError('LIMIT_EXCEEDED', message);
