/** Finds keys of `@metadata` that were likely meant for Varve, which ignores them as they stand. */
import { isJsonObject, jsonEquals } from '../../json/value.ts';
import { CONTEXT_KEY } from '../context.ts';
import { misspeltName } from '../nearest-name.ts';
import { show } from '../report.ts';
import type { Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';

/** The keys that Varve reads, each with where it reads it. */
const PLACES = { unique: 'a class', restrictions: 'the context', varve: undefined };
const KEYS = Object.keys(PLACES) as (keyof typeof PLACES)[];

/** A warning for each such key in the metadata that a write has changed. */
export function metadataWarnings(before: Schema, after: Schema): string[] {
  if (before === after) return [];
  return [...after.definitions].flatMap(([name, { '@metadata': metadata }]) => {
    if (!isJsonObject(metadata)) return [];
    if (jsonEquals(metadata, before.definitions.get(name)?.['@metadata'])) return [];
    const isContext = name === CONTEXT_KEY;
    const subject = isContext
      ? 'the context'
      : show(after.context.compressName(name as StoredName));
    const here = isContext ? 'the context' : after.classes.has(name as StoredName) && 'a class';
    return Object.keys(metadata).flatMap((key) => {
      const meant = KEYS.find((one) => one === (misspeltName(key, KEYS) ?? key));
      if (meant === undefined) return [];
      const place = PLACES[meant] ?? here;
      const advice = [
        meant !== key && `Did you mean ${show(meant)}?`,
        place !== here && `${show(meant)} belongs in the @metadata of ${place}.`,
      ].filter(Boolean);
      const fact = `The key ${show(key)} in the @metadata of ${subject} has no effect.`;
      return advice.length > 0 ? [fact, ...advice].join(' ') : [];
    });
  });
}
