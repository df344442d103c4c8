/**
 * IRIs as they are stored: in full, or without one of two fixed namespaces.
 *
 * The table never depends on a database's context, so stored bytes read the same under any
 * context and one IRI has one spelling. Changing it changes the format.
 */
export const DEFAULT_BASE = 'terminusdb:///data/';
export const DEFAULT_SCHEMA = 'terminusdb:///schema#';

/** A document's IRI, less `DEFAULT_BASE`. */
export type StoredId = string & { readonly brand: 'StoredId' };
/** The IRI of a class, enum or property, less `DEFAULT_SCHEMA`. */
export type StoredName = string & { readonly brand: 'StoredName' };

export const MAX_ID_BYTES = 2048;

export const toStoredId = (iri: string) => shorten(iri, DEFAULT_BASE) as StoredId;
export const toStoredName = (iri: string) => shorten(iri, DEFAULT_SCHEMA) as StoredName;
export const idIri = (id: StoredId): string => lengthen(id, DEFAULT_BASE);
export const nameIri = (name: StoredName): string => lengthen(name, DEFAULT_SCHEMA);

const LONE_SURROGATE = /\p{Cs}/u;
const MAX_BYTES_PER_UNIT = 3;

/** Whether an id or name can be a key in a layer: short enough, and expressible in UTF-8. */
export function isStorable(stored: string): boolean {
  const short = stored.length * MAX_BYTES_PER_UNIT <= MAX_ID_BYTES;
  return (short || Buffer.byteLength(stored) <= MAX_ID_BYTES) && !LONE_SURROGATE.test(stored);
}

function shorten(iri: string, namespace: string): string {
  if (!iri.startsWith(namespace)) return iri;
  const rest = iri.slice(namespace.length);
  // Such a rest would read back as a full IRI or as a keyword, so the IRI stays whole.
  return rest === '' || rest.startsWith('@') || rest.includes('://') ? iri : rest;
}

function lengthen(stored: string, namespace: string): string {
  return stored.includes('://') ? stored : namespace + stored;
}
