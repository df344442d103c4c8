/** JSON, JSON Lines, GeoJSON and YAML: the formats in which a document is an object. */
import { printJson } from '../../json/print.ts';
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { definitionsOf, printDefinition } from '../../model/definitions/print.ts';
import { type Document, SCHEMALESS_TYPE } from '../../model/document.ts';
import { asRawJson, isMarkedSchemaless } from '../../model/input/schemaless.ts';
import { printDocument } from '../../model/print.ts';
import type { Schema } from '../../model/schema.ts';
import type { Codec, Content, ObjectOptions, ReadOptions } from '../format.ts';
import { decodeText, type Layout, withoutFence, writeText } from '../text.ts';
import { inferInWorker, runJob } from '../worker/run-job.ts';
import { findObjects } from './envelope.ts';
import { fromFeature, toFeature } from './features.ts';
import { fitObject } from './fit.ts';
import { getOutline } from './json-outline.ts';
import { readJsonObjects } from './json-reader.ts';
import type { JsonAtLine } from './json-splitter.ts';

/** The key that wraps a schemaless document whose own `@type` would clash with the one that marks it as schemaless. */
const CONTENT = '@content';
/** A key that no version of YAML reads as anything but text. */
const PLAIN_KEY = /^(?!(?:true|false|null|yes|no|on|off|y|n)$)[a-z_]\w*$/i;

const LAYOUTS = {
  json: { start: '[', item: (object) => `\n${printJson(object)}`, between: ',', end: '\n]\n' },
  jsonl: { start: '', item: (object) => `${printJson(object)}\n`, end: '' },
  geojson: {
    start: '{"type":"FeatureCollection","features":[',
    item: (object) => `\n${printJson(toFeature(object))}`,
    between: ',',
    end: '\n]}\n',
  },
  yaml: { start: '', item: (object) => `- ${yamlLines(object).join('\n  ')}\n`, end: '' },
} satisfies Record<string, Layout<JsonObject>>;

/** Each value is written as JSON, which is YAML too, and keeps every digit. */
const yamlLines = (object: JsonObject) =>
  Object.entries(object).map(
    ([key, value]) => `${PLAIN_KEY.test(key) ? key : printJson(key)}: ${printJson(value)}`,
  );

export function objectCodec(name: keyof typeof LAYOUTS): Codec {
  const layout: Layout<JsonObject> = LAYOUTS[name];
  const syntax = name === 'yaml' ? 'yaml' : 'json';

  function withDefaults<Options extends ObjectOptions>(options: Options): Options {
    if (name !== 'geojson') return options;
    return { ...options, under: options.under ?? 'features', areFeatures: true };
  }

  const readObjects = (content: Content, options: ObjectOptions) =>
    name === 'yaml'
      ? runJob<JsonAtLine>('yamlObjects', content, options)
      : readJsonObjects(content, withDefaults(options), name === 'jsonl');

  async function readOutline(content: Content, options: ReadOptions) {
    if (name !== 'yaml') return getOutline(withoutFence(decodeText(content, options)));
    return (await Array.fromAsync(runJob<JsonObject>('yamlOutline', content, options))).flat()[0];
  }

  return {
    async findParts(content, options) {
      if (name === 'jsonl' || options.under !== undefined) return [{}];
      return [findObjects(await readOutline(content, options), options)];
    },
    inferClasses: (file, type, options) =>
      inferInWorker('objectClasses', file, withDefaults({ ...options, syntax, type }), readObjects),
    async *readDocuments(content, options) {
      const { areFeatures } = withDefaults(options);
      for await (const objects of readObjects(content, options)) {
        for (const { value, line } of objects) {
          const input = toInput(areFeatures ? fromFeature(value) : value, options);
          yield { input, place: `line ${line}` };
        }
      }
    },
    skimDocuments: readObjects,
    writeDocuments: (documents, { schema }) =>
      writeText(documents, { ...layout, item: (one) => layout.item(toOutput(schema, one)) }),
    async readDefinitions(content, options = {}) {
      const definitions: Json[] = [];
      for await (const objects of readObjects(content, options)) {
        for (const { value } of objects)
          definitions.push(name === 'geojson' ? fromFeature(value) : value);
      }
      return definitions;
    },
    writeDefinitions: (schema, keys) =>
      writeText(definitionsOf(schema, keys), {
        ...layout,
        item: ([key, definition]) => layout.item(printDefinition(schema.context, key, definition)),
      }),
  };
}

function toInput(value: JsonObject, options: ReadOptions): JsonObject {
  const { schema, type, matchesLoosely } = options;
  const { '@id': id, [CONTENT]: content } = value;
  const isWrapped = isJsonObject(content) && id !== undefined && Object.keys(value).length === 3;
  if (isWrapped && isMarkedSchemaless(schema, value)) return asRawJson({ ...content, '@id': id });
  const input = matchesLoosely ? fitObject(value, options) : value;
  return type === undefined || '@type' in input ? input : { '@type': type, ...input };
}

function toOutput(schema: Schema, document: Document): JsonObject {
  const printed = printDocument(schema, document);
  if (document.body['@type'] !== SCHEMALESS_TYPE) return printed;
  const { '@id': id, ...content } = printed;
  const marked = { '@id': id!, '@type': schema.context.compressName(SCHEMALESS_TYPE) };
  const needsWrapping = '@type' in content || CONTENT in content;
  return { ...marked, ...(needsWrapping ? { [CONTENT]: content } : content) };
}
