/** Canonical definitions as users write them. Reading the result gives the same definitions. */
import { compareText } from '../../json/text.ts';
import {
  isJsonArray,
  isJsonObject,
  mapObject,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import { type Context, CONTEXT_KEY } from '../context.ts';
import type { Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import type { Form } from './canonical.ts';
import { renameIn } from './rename.ts';

const UNWRAPPED = new Set(['@inherits', '@oneOf', '@documentation']);

/** The context first, then the others in the order of their stored names. `keys` picks among them. */
export function definitionsOf({ context, definitions }: Schema, keys?: readonly string[]) {
  const named = [...definitions]
    .filter(([key]) => key !== CONTEXT_KEY)
    .sort(([a], [b]) => compareText(a, b));
  const picked = keys && new Set(keys);
  return [[CONTEXT_KEY, context.definition] as const, ...named].filter(
    ([key]) => picked?.has(key) ?? true,
  );
}

export function printDefinitions(schema: Schema): JsonObject[] {
  return definitionsOf(schema).map(([key, definition]) =>
    printDefinition(schema.context, key, definition),
  );
}

export function printDefinition(
  context: Pick<Context, 'compressName'>,
  key: string,
  definition: JsonObject,
): JsonObject {
  if (key === CONTEXT_KEY) return { '@type': CONTEXT_KEY, ...printParts(definition) };
  const compress = (name: StoredName) => context.compressName(name);
  const form = renameIn(definition as Form, { type: compress, property: compress });
  return { '@type': form['@type'], '@id': compress(key as StoredName), ...printParts(form) };
}

function printParts(holder: JsonObject): JsonObject {
  return mapObject(holder, (part, key) => printPart(key, part));
}

function printPart(key: string, part: Json): Json {
  if (UNWRAPPED.has(key) && isJsonArray(part)) {
    const items = key === '@oneOf' ? (part as JsonObject[]).map(printParts) : part;
    return items.length === 1 ? items[0]! : items;
  }
  if (key === '@metadata' || key === CONTEXT_KEY || !isJsonObject(part)) return part;
  // What is left is a `@key`, or a family such as a Set.
  const { '@min_cardinality': min, '@max_cardinality': max } = part;
  const isBounded = min !== undefined || max !== undefined;
  const bounds = isBounded && { '@min_cardinality': min ?? 0, '@max_cardinality': max ?? 'inf' };
  return { '@type': part['@type']!, ...part, ...bounds };
}
