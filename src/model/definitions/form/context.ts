import type { Json, JsonObject } from '../../../json/value.ts';
import { CONTEXT_KEY, DEFAULT_CONTEXT, isAbsolute, isPrefixName } from '../../context.ts';
import { isStorable } from '../../stored-iri.ts';
import { isKeyword } from '../canonical.ts';
import { documentationReader } from './documentation.ts';
import type { FormReader } from './form-reader.ts';
import { readMetadata } from './metadata.ts';

const IRI = 'an absolute IRI such as "https://example.com/data/"';

const KEYWORDS = new Map<string, (input: Json, reader: FormReader) => Json | undefined>([
  ['@type', () => CONTEXT_KEY],
  ['@base', readSystemPrefix],
  ['@schema', readSystemPrefix],
  ['@documentation', documentationReader()],
  ['@metadata', readMetadata],
  ['@context', readMetadata],
]);

/** The result is usable even after a problem: defaults stand in for what is missing. */
export function readContextForm(input: JsonObject, reader: FormReader): JsonObject {
  for (const key of ['@base', '@schema']) {
    if (input[key] === undefined) {
      reader.expected('context_missing_system_prefix', IRI, undefined, key);
    }
  }
  const form = reader.entries(input, (key, value) => {
    const read = KEYWORDS.get(key);
    if (read) return [key, read(value, reader)];
    if (isKeyword(key)) return reader.refuseKeyword(key, [...KEYWORDS.keys()]);
    if (!isPrefixName(key)) {
      return reader.expected('bad_field_value', 'a prefix of letters, digits, _, - and .', key);
    }
    return isIri(value)
      ? [key, value]
      : reader.expected('prefix_does_not_resolve_error', IRI, value);
  });
  return { ...DEFAULT_CONTEXT.definition, ...form };
}

function readSystemPrefix(input: Json, reader: FormReader): Json | undefined {
  return isIri(input) ? input : reader.expected('context_system_prefix_is_not_a_uri', IRI, input);
}

function isIri(input: Json): input is string {
  return typeof input === 'string' && isAbsolute(input) && isStorable(input);
}
