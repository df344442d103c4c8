import { isJsonArray, isJsonObject, type Json } from '../../../json/value.ts';
import type { KeyForm } from '../canonical.ts';
import type { FormReader } from './form-reader.ts';

const STRATEGIES = 'a @type of Lexical, Hash, ValueHash or Random';
const FIELDS = '@fields with one or more property names';

export function readKey(input: Json, reader: FormReader): KeyForm | undefined {
  if (!isJsonObject(input)) {
    return reader.expected('document_key_not_object', `an object with ${STRATEGIES}`, input);
  }
  const { '@type': type, '@fields': fields, ...others } = input;
  for (const key of Object.keys(others)) reader.refuseKeyword(key, ['@type', '@fields']);

  if (type === undefined) return reader.expected('document_key_type_missing', STRATEGIES, input);
  if (type === 'ValueHash' || type === 'Random') {
    const idle = fields === undefined || (isJsonArray(fields) && fields.length === 0);
    if (!idle) reader.expected('bad_field_value', `no @fields in a ${type} key`, fields);
    return { '@type': type };
  }
  if (type !== 'Lexical' && type !== 'Hash') {
    return reader.expected('document_key_type_unknown', STRATEGIES, type);
  }
  if (fields === undefined) return reader.expected('key_missing_fields', FIELDS, fields);
  if (!isJsonArray(fields)) return reader.expected('key_fields_not_an_array', FIELDS, fields);
  if (fields.length === 0) return reader.expected('key_fields_is_empty', FIELDS, fields);
  return { '@fields': reader.names(fields), '@type': type };
}
