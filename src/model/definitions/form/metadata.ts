import { isJsonArray, isJsonObject, type Json } from '../../../json/value.ts';
import type { FormReader } from './form-reader.ts';

export function readMetadata(input: Json, reader: FormReader): Json | undefined {
  if (isJsonObject(input) || isJsonArray(input) || typeof input === 'string') return input;
  return reader.expected('bad_metadata_value', 'an object, a list or a string', input);
}

/** A class's metadata is stored as it is, but for `unique`, whose names get their stored spelling. */
export function readClassMetadata(input: Json, reader: FormReader): Json | undefined {
  if (!isJsonObject(input) || input['unique'] === undefined) return readMetadata(input, reader);
  const { unique } = input;
  return reader.within('unique', () => {
    if (isJsonArray(unique) && unique.every(isFilledList)) {
      return { ...input, unique: unique.map((fields) => reader.names(fields)) };
    }
    const expected = 'lists of property names, such as [["email"], ["row", "seat"]]';
    return reader.expected('invalid_unique_constraint', expected, unique);
  });
}

function isFilledList(value: Json): value is readonly Json[] {
  return isJsonArray(value) && value.length > 0;
}
