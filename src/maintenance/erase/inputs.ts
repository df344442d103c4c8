/** Erases from what is not kept as a document: proposals' values, migrations' defaults, and messages. */
import { unescape } from 'node:querystring';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { getLinkStandIn, redactFields, type Erased } from '../../model/redaction.ts';
import { isMandatory, type Schema } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';

/**
 * Input may not fit its class, so this goes by its shape alone: a text or an `@id` that spells an
 * erased id is taken for a link. `id` is that of the document, if the input may leave it out.
 */
export function redactInput(
  input: Json,
  schema: Schema,
  erased: Erased,
  id?: StoredId,
): Json | undefined {
  if (erased.documents.has(idOf(input, schema)!)) return undefined;
  if (isJsonArray(input))
    return input.map((one) => redactInput(one, schema, erased)).filter((one) => one !== undefined);
  if (!isJsonObject(input)) return input;
  const names = erased.fields.get(id ?? idOf(input, schema)!);
  const entries = Object.entries(names ? redactFields(schema, input, names) : input).map(
    ([key, value]) => {
      const redacted = redactInput(value, schema, erased);
      return [key, redacted === undefined ? standInAt(key, value, schema, erased) : redacted];
    },
  );
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as JsonObject;
}

/** The operations of a commit, without the defaults that link to erased documents. */
export function withoutDefaults(
  operations: readonly Json[],
  schema: Schema,
  erased: Erased,
): Json[] {
  const redact = (operation: Json): Json => {
    if (isJsonArray(operation)) return operation.map(redact);
    if (!isJsonObject(operation)) return operation;
    const entries = Object.entries(operation).map(([key, value]) => {
      if (['operation', 'inverse', 'properties'].includes(key)) return [key, redact(value)];
      if (key !== 'default') return [key, value];
      const isWrapped = isJsonObject(value) && value['@type'] === 'Default';
      const written = isWrapped ? (value['value'] ?? null) : value;
      if (!erased.documents.has(idOf(written, schema)!))
        return [key, redactInput(value, schema, erased)];
      return [key, standInAt(operation['property'] as string, written, schema, erased)];
    });
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as JsonObject;
  };
  return operations.map(redact);
}

/** The messages that Varve makes up for a write or a proposal of one document, and for reverting one. */
const DEFAULT_MESSAGE =
  /^((?:Revert ")*(?:Create|Update|Delete) )(.+?)("*(?:\n\nThis undoes commit \w+\.)?)$/;

/** A key may be made of erased values. Any other message is its author's own, and stays. */
export function redactMessage(
  message: string,
  schema: Schema,
  documents: Pick<ReadonlySet<StoredId>, 'has' | 'keys'>,
): string {
  const [, start, name, end] = DEFAULT_MESSAGE.exec(message) ?? [];
  const id = name && idOf(name, schema);
  if (!id) return message;
  // A writer may leave the key unescaped.
  const isErased = documents.has(id) || documents.keys().some((one) => unescape(one) === id);
  return isErased ? `${start}an erased document${end}` : message;
}

function idOf(input: Json, { context }: Schema): StoredId | undefined {
  const text = isJsonObject(input) ? input['@id'] : input;
  return typeof text === 'string' ? context.getId(text) : undefined;
}

/** What takes the place of a link under this key, if some class requires a field of that name. */
function standInAt(key: string, link: Json, schema: Schema, erased: Erased): Json | undefined {
  for (const definition of schema.classes.values()) {
    const field = definition.fields.get(schema.context.getName(key)!);
    if (!field || !isMandatory(field.family)) continue;
    const given = erased.documents.get(idOf(link, schema)!);
    const named = typeof given === 'string' ? idIri(given) : given?.['@id'];
    return getLinkStandIn(erased.links, definition, field) ?? named;
  }
  return undefined;
}
