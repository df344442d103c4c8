/** The parameters that an endpoint declares. One declaration reads a request and describes it in OpenAPI. */
import { DetailedError } from '../../common/detailed-error.ts';
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { getOwn, isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';

export interface Parameter<Value> {
  readonly description: string;
  /** JSON Schema. */
  readonly schema: JsonObject;
  /** For errors, in TerminusDB's words, which clients compare. */
  readonly expected: string;
  readonly isRequired?: boolean;
  readonly mayBeEmpty?: boolean;
  /** Other names that it goes by. */
  readonly aliases?: readonly string[];
  /** Its own name in the body beats an alias in the query string. */
  readonly beatsAliases?: boolean;
  readonly fallback?: Value;
  /** The value that the text in a query string stands for. By default, the text itself. */
  readonly fromQuery?: (text: string) => Json | undefined;
  /** Undefined if it is of the wrong type. */
  readonly read: (value: Json) => Value | undefined;
}

export type Parameters = Readonly<Record<string, Parameter<unknown>>>;

export type Input<Declared extends Parameters> = {
  readonly [Name in keyof Declared]: Declared[Name] extends Parameter<infer Value> ? Value : never;
};

type Optional<Value> = Parameter<Value | undefined>;

export const required = <Value>(parameter: Optional<Value>) =>
  ({ ...parameter, isRequired: true }) as Parameter<Value>;

export const withDefault = <Value>(parameter: Optional<Value>, fallback: NoInfer<Value>) =>
  ({ ...parameter, fallback }) as Parameter<Value>;

export const alias = <Value>(parameter: Parameter<Value>, ...aliases: string[]) =>
  ({ ...parameter, aliases }) as Parameter<Value>;

export const text = (description: string): Optional<string> => ({
  description,
  schema: { type: 'string' },
  expected: 'string',
  read: (value) => (typeof value === 'string' ? value : undefined),
});

export const nonEmpty = (description: string): Optional<string> => ({
  description,
  schema: { type: 'string', minLength: 1 },
  expected: 'non-empty string',
  read: (value) => (typeof value === 'string' && value !== '' ? value : undefined),
});

/** Text that may be empty even where it is required. */
export const verbatim = (description: string): Optional<string> => ({
  ...text(description),
  mayBeEmpty: true,
});

/** Python writes `True`. */
export const boolean = (description: string): Optional<boolean> => ({
  description,
  schema: { type: 'boolean' },
  expected: 'boolean (true, false)',
  read(value) {
    const word = typeof value === 'string' ? value.toLowerCase() : value;
    if (word === true || word === 'true') return true;
    return word === false || word === 'false' ? false : undefined;
  },
});

export const flag = (description: string, fallback = false) =>
  withDefault(boolean(description), fallback);

export const integer = (description: string, minimum = 0): Optional<number> => ({
  description,
  schema: { type: 'integer', minimum },
  expected: minimum === 0 ? 'non-negative integer' : `integer of at least ${minimum}`,
  read(value) {
    const number = typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value;
    return Number.isSafeInteger(number) && (number as number) >= minimum
      ? (number as number)
      : undefined;
  },
});

export const oneOf = <const Word extends string>(
  description: string,
  words: readonly Word[],
): Optional<Word> => ({
  description,
  schema: { type: 'string', enum: words },
  expected: `one of ${words.join(', ')}`,
  read: (value) => words.find((word) => word === value),
});

/** Any value, `null` included. */
export const json = (description: string): Optional<Json> => ({
  description,
  schema: {},
  expected: 'JSON',
  fromQuery: getJson,
  read: (value) => value,
});

export const object = (description: string): Optional<JsonObject> => ({
  description,
  fromQuery: getJson,
  schema: { type: 'object' },
  expected: 'object',
  read: (value) => (isJsonObject(value) ? value : undefined),
});

export const list = (description: string): Optional<readonly Json[]> => ({
  description,
  fromQuery: getJson,
  schema: { type: 'array', items: {} },
  expected: 'list',
  read: (value) => (isJsonArray(value) ? value : undefined),
});

/** In a query string, a JSON list, or names between commas as the JavaScript client sends them. */
export const texts = (description: string): Optional<readonly string[]> => ({
  description,
  schema: { type: 'array', items: { type: 'string' } },
  expected: 'list of strings',
  fromQuery: (given) =>
    given.startsWith('[') ? getJson(given) : given.split(',').filter((one) => one !== ''),
  read: (value) =>
    isJsonArray(value) && value.every((one) => typeof one === 'string') ? value : undefined,
});

export interface CommitInfo {
  readonly author: string;
  readonly message: string;
}

export const commitInfo: Optional<CommitInfo> = {
  description: 'The author and the message of the commit.',
  fromQuery: getJson,
  schema: {
    type: 'object',
    properties: { author: { type: 'string' }, message: { type: 'string' } },
    required: ['author', 'message'],
  },
  expected: 'object with an author and a message',
  read(value) {
    const { author, message } = isJsonObject(value) ? value : ({} as JsonObject);
    return typeof author === 'string' && typeof message === 'string'
      ? { author, message }
      : undefined;
  },
};

/** The query string beats the body. Names that are not declared are ignored. */
export function readInput<Declared extends Parameters>(
  declared: Declared,
  query: ReadonlyMap<string, string>,
  body: JsonObject,
): Input<Declared> {
  const input: Record<string, unknown> = {};
  const missing: string[] = [];
  for (const [name, parameter] of Object.entries(declared)) {
    const value = readOne(name, parameter, query, body);
    if (parameter.isRequired && (value === undefined || isBlank(parameter, value))) {
      missing.push(name);
    }
    input[name] = value === undefined ? parameter.fallback : value;
  }
  if (missing.length > 0) throw missingParameters(missing, body);
  return input as Input<Declared>;
}

const isBlank = ({ schema, mayBeEmpty }: Parameter<unknown>, value: unknown) =>
  value === '' && schema['type'] === 'string' && !mayBeEmpty;

function readOne(
  name: string,
  { aliases = [], beatsAliases, fromQuery = (given) => given, read, expected }: Parameter<unknown>,
  query: ReadonlyMap<string, string>,
  body: JsonObject,
): unknown {
  const isGiven = (one: string) => query.has(one) || (getOwn(body, one) ?? null) !== null;
  const names = [name, ...aliases];
  const inQuery = beatsAliases ? undefined : names.find((one) => query.has(one));
  const spelling = inQuery ?? names.find(isGiven) ?? name;
  const written = query.get(spelling);
  const given = written === undefined ? getOwn(body, spelling) : fromQuery(written);
  const value = given === undefined ? undefined : read(given);
  if (value !== undefined || (written === undefined && (given ?? null) === null)) return value;
  throw badParameter(spelling, expected, written ?? given!);
}

export function badParameter(parameter: string, expectedType: string, value: Json): VarveError {
  const message = `The parameter ${parameter} is ${show(value)}; expected: ${expectedType}`;
  const detail = { reason: 'bad_parameter_type', parameter, expectedType, value };
  return new DetailedError('BAD_INPUT', message, detail);
}

/** With `body`, the error names them as missing fields of it, as some endpoints' clients expect. */
export function missingParameters(names: readonly string[], body?: JsonObject): VarveError {
  const detail = { reason: 'missing_parameters', names, body };
  return new DetailedError('BAD_INPUT', `The request lacks ${names.join(' and ')}`, detail);
}

/** Unlike `URLSearchParams`, refuses bytes that are not UTF-8 instead of replacing them. */
export function parseQuery(url: string): Map<string, string> {
  const query = new Map<string, string>();
  const start = url.indexOf('?');
  for (const pair of start < 0 ? [] : url.slice(start + 1).split('&')) {
    const [name, ...value] = pair.split('=');
    query.set(decodeQueryText(name!), decodeQueryText(value.join('=')));
  }
  return query;
}

function decodeQueryText(encoded: string): string {
  try {
    // A lone percent sign, as in a message typed into a URL, stands for itself.
    return decodeURIComponent(encoded.replaceAll('+', ' ').replace(/%(?![\da-f]{2})/gi, '%25'));
  } catch {
    const message = `${show(encoded)} in the query string is not percent-encoded UTF-8`;
    throw new VarveError('BAD_INPUT', message);
  }
}

function getJson(written: string): Json | undefined {
  try {
    return parseJson(written);
  } catch {
    return undefined;
  }
}
