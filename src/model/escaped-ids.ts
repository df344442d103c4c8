/**
 * A Lexical key is percent-encoded in its id, but people write `Part/Malmö`. These functions give
 * the ids that such a text may stand for. Only the stored documents can tell which one is meant.
 */
import { escapeFragment, unescapeFragment } from './escape.ts';
import { ABSENT_FRAGMENT } from './ids.ts';
import { isCollection, type ClassDefinition, type Schema } from './schema.ts';
import { idIri, isStorable, toStoredId, type StoredId } from './stored-iri.ts';

/** A class's name, a slash and a key with nothing to escape, which is what most ids are. */
const PLAIN = /^[\w.~-]+\/[\w.~-]+$/;
/** What lies between the separators and escapes of an id. */
const PATH_PART = /[^/+%:#?]+/g;

/** `id`, and then every other id that it may mean, the likeliest first. */
export function spellingsOf(schema: Schema, id: StoredId): StoredId[] {
  if (PLAIN.test(id)) return [id];
  const iri = idIri(id);
  const classes = classesByStem(schema.classes.values(), iri);
  const stem = classes[0]?.stemIri ?? '';
  // A subdocument's id keeps its slashes, and has a key in several places.
  const path = toStoredId(stem + iri.slice(stem.length).replace(PATH_PART, escapeFragment));
  return [id, ...others(id, [...classes.map((one) => withEscapedKey(one, id)), path])];
}

/** The other spellings that the Lexical key of a top-level document gives. */
export function escapedKeyIds(schema: Schema, id: StoredId): StoredId[] {
  const classes = classesByStem(schema.classes.values(), idIri(id));
  return others(
    id,
    classes.map((one) => withEscapedKey(one, id)),
  );
}

/**
 * Returns the escaped id if no document of `classes` can have `id` as written, and otherwise `id`.
 * A document can have it under a Random key, or if it was imported under a longer stem and so has a
 * slash before its key.
 */
export function escapeIfCertain(classes: Iterable<ClassDefinition>, id: StoredId): StoredId {
  if (PLAIN.test(id)) return id;
  const all = [...classes].filter((one) => !one.abstract && !one.subdocument);
  const iri = idIri(id);
  const matching = classesByStem(all, iri);
  const [definition] = matching;
  if (!definition || matching.some(({ key }) => key.strategy === 'Random')) return id;
  const last = iri.slice(Math.max(iri.lastIndexOf('/') + 1, definition.stemIri.length));
  if (all.some((one) => one.key.strategy === 'Lexical' && escapeKey(one, last) === last)) return id;
  return withEscapedKey(definition, id);
}

/** The top-level classes whose stem starts `iri`, longest stem first. */
function classesByStem(classes: Iterable<ClassDefinition>, iri: string): ClassDefinition[] {
  return [...classes]
    .filter(({ subdocument, stemIri }) => !subdocument && iri.startsWith(stemIri))
    .sort((a, b) => b.stemIri.length - a.stemIri.length);
}

function withEscapedKey(definition: ClassDefinition, id: StoredId): StoredId {
  const { stemIri } = definition;
  const escaped = toStoredId(stemIri + escapeKey(definition, idIri(id).slice(stemIri.length)));
  return isStorable(escaped) ? escaped : id;
}

function escapeKey({ key }: ClassDefinition, text: string): string {
  if (key.strategy !== 'Lexical' || text === ABSENT_FRAGMENT) return text;
  const isJoined = key.fields.length > 1 || key.fields.some(isCollection);
  return (isJoined ? text.split('+') : [text]).map(escapeOnce).join('+');
}

function escapeOnce(fragment: string): string {
  const plain = unescapeFragment(fragment);
  return plain !== undefined && escapeFragment(plain) === fragment
    ? fragment
    : escapeFragment(fragment);
}

const others = (id: StoredId, ids: readonly StoredId[]) =>
  [...new Set(ids)].filter((one) => one !== id && isStorable(one));
