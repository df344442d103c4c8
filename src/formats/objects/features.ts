/** A GeoJSON feature as a document: its properties, with its id and its geometry beside them. */
import { isJsonObject, type Json, type JsonObject, setOwn } from '../../json/value.ts';

/** Any other object comes back as it is. */
export function fromFeature(feature: JsonObject): JsonObject {
  const { type, properties = null, ...members } = feature;
  if (type !== 'Feature' || (properties !== null && !isJsonObject(properties))) return feature;
  const flat: Record<string, Json> = { ...properties };
  for (const [key, value] of Object.entries(members)) {
    if (value === null || flat[key] === value) continue;
    setOwn(flat, Object.hasOwn(flat, key) ? `feature_${key}` : key, value);
  }
  return flat;
}

export function toFeature(document: JsonObject): JsonObject {
  const { geometry, ...rest } = document;
  return isJsonObject(geometry) && typeof geometry['type'] === 'string'
    ? { type: 'Feature', geometry, properties: rest }
    : { type: 'Feature', geometry: null, properties: document };
}
