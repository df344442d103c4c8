/** System documents go through the same reader as users' documents, so they are encoded alike. */
import { SchemaViolationError } from '../../common/errors.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import type { Document } from '../../model/document.ts';
import { InputReader } from '../../model/input/reader.ts';
import { storedNamesOf, type Schema } from '../../model/schema.ts';
import type { Source } from '../../query/source.ts';
import type { Hash } from '../../store/hash.ts';
import { LAYER_CLASS, LAYER_STEM } from './definitions.ts';

export function readDocuments(schema: Schema, inputs: readonly Json[]): Document[] {
  const reader = new InputReader(schema);
  const documents = inputs.flatMap((input) => reader.read(input));
  if (reader.violations.length > 0) {
    // This is a bug in Varve, so it is not thrown as a violation in the user's data.
    throw new Error('A system document is invalid', {
      cause: new SchemaViolationError(reader.violations),
    });
  }
  return documents.map(({ id, body }) => ({ id, body }));
}

export const layerLink = (layer: Hash): string => LAYER_STEM + layer;
export const layerInput = (layer: Hash): JsonObject => ({
  '@type': LAYER_CLASS,
  'layer:identifier': layer,
});

/** A graph small enough to be held whole. */
export function listSource(schema: Schema, documents: readonly Document[]): Source {
  const byId = new Map(documents.map((document) => [document.id, document]));
  return {
    schema,
    getDocuments: (ids) => Promise.resolve(ids.map((id) => byId.get(id))),
    search({ classes }, consume) {
      const types = storedNamesOf(classes);
      const instances = documents.filter(({ body }) => types.has(body['@type']));
      return consume({ ordered: true, batches: () => [instances] });
    },
  };
}
