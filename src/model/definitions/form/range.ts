import { isJsonObject, type Json, type JsonObject } from '../../../json/value.ts';
import type { FamilyForm, RangeForm } from '../canonical.ts';
import type { FormReader } from './form-reader.ts';

const MAX_DIMENSIONS = 16;
const BOUNDS = ['@cardinality', '@min_cardinality', '@max_cardinality'];

interface FamilyReader {
  readonly keywords: readonly string[];
  read(input: JsonObject, reader: FormReader): Omit<FamilyForm, '@class'>;
}

const FAMILIES = new Map<Json | undefined, FamilyReader>([
  ['Optional', { keywords: [], read: () => ({ '@type': 'Optional' }) }],
  ['List', { keywords: [], read: () => ({ '@type': 'List' }) }],
  ['Set', { keywords: BOUNDS, read: readSet }],
  ['Cardinality', { keywords: BOUNDS, read: readSet }],
  ['Array', { keywords: ['@dimensions'], read: readArray }],
  ['Table', { keywords: [], read: () => ({ '@type': 'Array', '@dimensions': 2 }) }],
]);

export function readRange(input: Json, reader: FormReader): RangeForm | undefined {
  if (typeof input === 'string') return reader.name(input);
  const family = isJsonObject(input) ? FAMILIES.get(input['@type']) : undefined;
  if (!isJsonObject(input) || !family) {
    const expected = 'a type name, or a family whose @type is Optional, Set, List or Array';
    return reader.expected('bad_field_value', expected, input);
  }

  const allowed = ['@type', '@class', '@unfold', ...family.keywords];
  for (const key of Object.keys(input)) {
    if (!allowed.includes(key)) reader.within(key, () => reader.refuseKeyword(key, allowed));
  }
  const unfold = input['@unfold'] ?? false;
  if (typeof unfold !== 'boolean') {
    reader.expected('bad_unfold_value', 'true or false', unfold, '@unfold');
  }
  const form = family.read(input, reader);
  const name = reader.within('@class', () => reader.name(input['@class']));
  return name && { '@class': name, ...form, ...(unfold === true && { '@unfold': true }) };
}

function readSet(input: JsonObject, reader: FormReader): Omit<FamilyForm, '@class'> {
  const [exact, least, most] = BOUNDS.map((keyword) => {
    const bound = input[keyword] ?? undefined;
    if (bound === undefined || (bound === 'inf' && keyword === '@max_cardinality'))
      return undefined;
    if (typeof bound === 'number' && Number.isSafeInteger(bound) && bound >= 0) return bound;
    return reader.expected('bad_field_value', 'a whole number, 0 or more', bound, keyword);
  });
  const min = Math.max(exact ?? 0, least ?? 0);
  const max = Math.min(exact ?? Infinity, most ?? Infinity);
  if (min > max) reader.expected('bad_field_value', 'bounds that some set can meet', input);
  return {
    '@type': 'Set',
    ...(min > 0 && { '@min_cardinality': min }),
    ...(max < Infinity && { '@max_cardinality': max }),
  };
}

function readArray(input: JsonObject, reader: FormReader): Omit<FamilyForm, '@class'> {
  const count = input['@dimensions'] ?? 1;
  if (
    typeof count === 'number' &&
    Number.isInteger(count) &&
    count > 0 &&
    count <= MAX_DIMENSIONS
  ) {
    return { '@type': 'Array', '@dimensions': count };
  }
  const expected = `a whole number from 1 to ${MAX_DIMENSIONS}`;
  reader.expected('bad_field_value', expected, count, '@dimensions');
  return { '@type': 'Array', '@dimensions': 1 };
}
