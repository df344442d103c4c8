/** JSON and JSON Lines. They are read alike, and differ in how they are written. */
import { VarveError } from '../common/errors.ts';
import { Reservation } from '../common/memory.ts';
import { printJson } from '../json/print.ts';
import { isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { definitionsOf, printDefinition } from '../model/definitions/print.ts';
import { type Document, SCHEMALESS_TYPE } from '../model/document.ts';
import { asRawJson, isMarkedSchemaless } from '../model/input/schemaless.ts';
import { printDocument } from '../model/print.ts';
import type { Schema } from '../model/schema.ts';
import type { Codec, Content, ReadOptions, TextOptions } from './format.ts';
import { JsonSplitter } from './json-values.ts';

import { decodeText, writeText } from './text.ts';

/** The key that wraps a schemaless document whose own `@type` would clash with the one that marks it as schemaless. */
const CONTENT = '@content';

const LAYOUTS = {
  array: { start: '[', before: '\n', between: ',', after: '', end: '\n]\n' },
  lines: { start: '', before: '', between: '', after: '\n', end: '' },
};

export function jsonCodec(shape: keyof typeof LAYOUTS): Codec {
  const layout = LAYOUTS[shape];
  const line = (value: Json) => layout.before + printJson(value) + layout.after;

  async function* readValues(content: Content, options: TextOptions | undefined) {
    const splitter = new JsonSplitter();
    using unfinished = new Reservation();
    let isEmpty = true;
    for await (const text of decodeText(content, options)) {
      isEmpty &&= text.trim() === '';
      const values = splitter.push(text);
      if (values.length === 0) unfinished.hold(text.length);
      else unfinished.release();
      yield values;
    }
    splitter.end();
    // An empty file is what a failed export leaves. Only in JSON Lines does it mean "no documents".
    if (isEmpty && shape === 'array') throw new VarveError('BAD_INPUT', 'The JSON file is empty');
  }

  return {
    async *readDocuments(content, options) {
      for await (const values of readValues(content, options)) {
        for (const { value, line } of values) {
          yield { input: toInput(value as JsonObject, options), place: `line ${line}` };
        }
      }
    },
    skimDocuments: readValues,
    writeDocuments: (documents, { schema }) =>
      writeText(documents, { ...layout, item: (document) => line(toOutput(schema, document)) }),
    async readDefinitions(content, options) {
      const definitions: Json[] = [];
      for await (const values of readValues(content, options)) {
        for (const { value } of values) definitions.push(value);
      }
      return definitions;
    },
    writeDefinitions: (schema, keys) =>
      writeText(definitionsOf(schema, keys), {
        ...layout,
        item: ([key, definition]) => line(printDefinition(schema.context, key, definition)),
      }),
  };
}

function toInput(value: JsonObject, { schema, type }: ReadOptions): JsonObject {
  const { '@id': id, [CONTENT]: content } = value;
  const isWrapped = isJsonObject(content) && id !== undefined && Object.keys(value).length === 3;
  if (isWrapped && isMarkedSchemaless(schema, value)) return asRawJson({ ...content, '@id': id });
  return type === undefined || '@type' in value ? value : { '@type': type, ...value };
}

function toOutput(schema: Schema, document: Document): JsonObject {
  const printed = printDocument(schema, document);
  if (document.body['@type'] !== SCHEMALESS_TYPE) return printed;
  const { '@id': id, ...content } = printed;
  const marked = { '@id': id!, '@type': schema.context.compressName(SCHEMALESS_TYPE) };
  const needsWrapping = '@type' in content || CONTENT in content;
  return { ...marked, ...(needsWrapping ? { [CONTENT]: content } : content) };
}
