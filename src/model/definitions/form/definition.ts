/**
 * Reads one definition into its canonical form. Rules that involve several parts are in `checks/`.
 */
import { printCanonical } from '../../../json/print.ts';
import { compareText } from '../../../json/text.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../../json/value.ts';
import { SCHEMALESS_TYPE } from '../../document.ts';
import { type Form, isClassForm, isKeyword } from '../canonical.ts';
import { documentationReader } from './documentation.ts';
import { asList, type FormReader, unlessEmpty } from './form-reader.ts';
import { readKey } from './key.ts';
import { readClassMetadata, readMetadata } from './metadata.ts';
import { readRange } from './range.ts';

type Read = (input: Json, reader: FormReader) => Json | undefined;
type Keywords = ReadonlyMap<string, Read>;

const MARKERS = ['abstract', 'subdocument', 'shared', 'unfoldable'];

const CLASS_KEYWORDS: Keywords = new Map<string, Read>([
  ['@inherits', readParents],
  ['@key', readKey],
  ['@base', readStem],
  ...MARKERS.map((marker) => [`@${marker}`, markerReader(marker)] as const),
  ['@oneOf', readChoices],
  ['@documentation', documentationReader('@properties')],
  ['@metadata', readClassMetadata],
]);

const KINDS = new Map<Json | undefined, Keywords>([
  ['Class', CLASS_KEYWORDS],
  ['TaggedUnion', CLASS_KEYWORDS],
  [
    'Enum',
    new Map<string, Read>([
      ['@value', readEnumValues],
      ['@documentation', documentationReader('@values')],
      ['@metadata', readMetadata],
    ]),
  ],
  [
    'Foreign',
    new Map<string, Read>([
      ['@documentation', documentationReader()],
      ['@metadata', readMetadata],
    ]),
  ],
]);

/** The result has no `@id`, and none of the parts that were reported as invalid. */
export function readForm(input: JsonObject, reader: FormReader): Form | undefined {
  const type = input['@type'];
  const keywords = KINDS.get(type);
  if (!keywords) {
    const code = type === undefined ? 'missing_field' : 'unknown_schema_type';
    return reader.expected(code, 'Class, TaggedUnion, Enum, Foreign or @context', type, '@type');
  }
  return reader.entries(input, (key, value) => {
    if (key === '@id') return undefined;
    if (key === '@type') return [key, value];
    const read = keywords.get(key);
    if (read) return value === null ? undefined : [key, read(value, reader)];
    if (isClassForm(input as Form)) return readProperty(key, value, reader);
    return reader.refuseKeyword(key, [...keywords.keys()]);
  }) as Form;
}

function readProperty(key: string, range: Json, reader: FormReader) {
  const name = isKeyword(key) && !key.includes(':') ? SCHEMALESS_TYPE : reader.name(key);
  if (name !== SCHEMALESS_TYPE) return [name, readRange(range, reader)] as const;
  const expected = 'a keyword of classes, or a property name that does not start with @';
  return reader.expected('at_prefixed_properties_not_supported', expected, key);
}

function readParents(input: Json, reader: FormReader): Json | undefined {
  return unlessEmpty([...new Set(reader.names(asList(input)))].sort(compareText));
}

function readStem(input: Json, reader: FormReader): Json | undefined {
  if (typeof input === 'string') return input;
  return reader.expected('bad_field_value', 'the text that ids start with', input);
}

function markerReader(marker: string): Read {
  return (input, reader) =>
    isJsonArray(input) && input.length === 0
      ? input
      : reader.expected(`bad_${marker}_value`, '[]', input);
}

function readChoices(input: Json, reader: FormReader): Json | undefined {
  const groups: JsonObject[] = [];
  for (const group of asList(input)) {
    if (isJsonObject(group)) {
      groups.push(reader.entries(group, (key, range) => readProperty(key, range, reader)));
    } else {
      reader.expected('bad_field_value', 'an object of properties and ranges', group);
    }
  }
  return unlessEmpty(groups.sort((a, b) => compareText(printCanonical(a), printCanonical(b))));
}

function readEnumValues(input: Json, reader: FormReader): Json | undefined {
  const valid =
    isJsonArray(input) &&
    input.every((value) => typeof value === 'string') &&
    new Set(input).size === input.length;
  return valid
    ? input
    : reader.expected('invalid_enum_values', 'a list of distinct strings', input);
}
