/** Checks and copies of the values that a program passes to the library or gets back. */
import { VarveError } from '../common/errors.ts';
import { copyJson, toJson, type Json } from '../json/value.ts';
import { misspeltName } from '../model/nearest-name.ts';
import { DEFAULT_ORGANIZATION, type DatabaseName } from '../service/resource-path.ts';
import type { Page } from '../service/values.ts';

/** A deep copy, so that the caller cannot change the value once Varve has it. */
export const takeJson = (value: unknown): Json => copyJson(toJson(value));

export function takeList(what: string, values: unknown): Json[] {
  if (Array.isArray(values)) return values.map(takeJson);
  throw new VarveError('BAD_INPUT', `The ${what} must be an array`);
}

export function requireText(what: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw new VarveError('BAD_INPUT', `The ${what} must be a string, not ${typeof value}`);
}

export function parseDatabaseName(text: string): DatabaseName {
  const slash = requireText('database name', text).indexOf('/');
  const organization = slash < 0 ? DEFAULT_ORGANIZATION : text.slice(0, slash);
  return { organization, name: text.slice(slash + 1) };
}

/** A misspelt option would otherwise be a condition or a change that is silently left out. */
export function requireKnownKeys(what: string, given: object, known: readonly string[]): void {
  for (const key of Object.keys(given)) requireOneOf(what, key, known);
}

/** As `requireKnownKeys`, where the compiler sees to it that none is forgotten. */
export function requireOptions<Options extends object>(
  given: Options,
  known: Record<keyof NoInfer<Options>, true>,
): Options {
  requireKnownKeys('an option', given, Object.keys(known));
  return given;
}

/** The last argument of a method that has no options, though a caller may think so. `map` gives a number. */
export type NoOptions = Readonly<Record<string, never>> | number;

/**
 * For methods that once ignored unknown options, where programs may pass what does no harm: the
 * `harmless` keys, undefined values, and what is no object, such as the index that `map` gives.
 */
export function refuseStrayOptions(
  given: unknown,
  known: readonly string[] = [],
  harmless: readonly string[] = [],
): void {
  if (typeof given !== 'object' || given === null) return;
  for (const [key, value] of Object.entries(given)) {
    if (value === undefined || harmless.includes(key)) continue;
    if (known.length > 0) requireOneOf('an option', key, known);
    else
      throw new VarveError(
        'BAD_INPUT',
        `${JSON.stringify(key)} is not an option; this method has none`,
      );
  }
}

/** For objects in which programs may keep keys of their own. */
export function refuseMisspeltKeys(given: object | undefined, known: readonly string[]): void {
  for (const key of Object.keys(given ?? {})) {
    const meant = misspeltName(key, known);
    if (meant === undefined || meant in given!) continue;
    const message = `${JSON.stringify(key)} is not an option; did you mean ${meant}?`;
    throw new VarveError('BAD_INPUT', message);
  }
}

export function requireOneOf(what: string, given: string | undefined, known: readonly string[]) {
  if (given === undefined || known.includes(given)) return;
  const message = `${JSON.stringify(given)} is not ${what}; expected ${known.join(', ')}`;
  throw new VarveError('BAD_INPUT', message);
}

/** `others` are the options that may stand beside it. */
export function takePage(page: Page, ...others: string[]): Page {
  requireKnownKeys('an option', page, ['limit', 'offset', ...others]);
  const { limit, offset } = page;
  for (const [name, value] of Object.entries({ limit, offset })) {
    if (value === undefined || (Number.isSafeInteger(value) && value >= 0)) continue;
    throw new VarveError('BAD_INPUT', `The ${name} must be a whole number from 0, not ${value}`);
  }
  return { limit, offset };
}

/** In microseconds since 1970. */
export function takeTime(time: Date): number {
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time.getTime() * 1000;
  throw new VarveError('BAD_INPUT', 'The time must be a valid Date');
}
