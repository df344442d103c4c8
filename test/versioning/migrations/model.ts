/**
 * A plain model of schemas, documents and merges, which shares no code with the product.
 *
 * Classes, fields and documents go by numbers that never change, so a rename moves nothing here. A
 * document keeps its values by field number, those of its one subdocument too. A link is the
 * number of its target.
 */
import { hash } from 'node:crypto';
import { isDeepStrictEqual as isEqual } from 'node:util';

/** The abstract class that others may inherit from, and the class of subdocuments. */
export const [PARENT, PART] = [0, 1];

export const alive = (things) => Object.values(things).filter(({ isGone }) => !isGone);

export const topClasses = (state) =>
  alive(state.classes).filter(({ id, isAbstract }) => id > PART && !isAbstract);

const ownFields = (state, owner) => alive(state.fields).filter((field) => field.owner === owner);

/** With the inherited ones, and those of the subdocument. */
export function fieldsOf(state, type) {
  const own = ownFields(state, type);
  return [
    ...own,
    ...(state.classes[type].inherits ? ownFields(state, PARENT) : []),
    ...(own.some((field) => field.type === 'part') ? ownFields(state, PART) : []),
  ];
}

export function suffixOf(state, { type, values, suffix }) {
  const { key, keyField } = state.classes[type];
  if (key === 'Random') return suffix;
  return key === 'Hash' ? hash('sha256', values[keyField]) : values[keyField];
}

export const idOf = (state, document) =>
  `${state.classes[document.type].name}/${suffixOf(state, document)}`;

export function printRange(state, { type, family, target }) {
  const range =
    { link: state.classes[target]?.name, part: state.classes[PART].name, text: 'xsd:string' }[
      type
    ] ?? `xsd:${type}`;
  return family ? { '@type': family, '@class': range } : range;
}

export const printContext = ({ base, schema }) => ({
  '@type': '@context',
  '@base': `https://example.com/${base}/`,
  '@schema': `https://example.com/${schema}#`,
});

export function printClass(state, { id, name, key, keyField, inherits, isAbstract }) {
  const fields = ownFields(state, id).map((field) => [field.name, printRange(state, field)]);
  return {
    '@type': 'Class',
    '@id': name,
    ...(key && {
      '@key': {
        '@type': key,
        ...(key !== 'Random' && { '@fields': [state.fields[keyField].name] }),
      },
    }),
    ...(inherits && { '@inherits': [state.classes[PARENT].name] }),
    ...(isAbstract && { '@abstract': [] }),
    ...(id === PART && { '@subdocument': [] }),
    ...Object.fromEntries(fields),
  };
}

export function printDocument(state, document) {
  const print = (owners) =>
    alive(state.fields)
      .filter(({ owner }) => owners.includes(owner))
      .map((field) => [field.name, printValue(field, document.values[field.id])])
      .filter(([, value]) => value !== undefined);
  function printValue({ type, family }, value) {
    if (type === 'part') {
      const part = { '@type': state.classes[PART].name, ...Object.fromEntries(print([PART])) };
      return family ? [part] : part;
    }
    if (value === undefined) return value;
    if (type === 'text') return value.join('\n');
    const member = (one) => (type === 'link' ? idOf(state, state.documents[one]) : one);
    if (!Array.isArray(value)) return member(value);
    return family === 'Set' ? value.map(member).sort() : value.map(member);
  }
  const { name, inherits } = state.classes[document.type];
  const fields = print(inherits ? [document.type, PARENT] : [document.type]);
  return { '@id': idOf(state, document), '@type': name, ...Object.fromEntries(fields) };
}

/** An empty Set is no value. */
export function put(document, field, value) {
  const isAbsent = value === undefined || (field.family === 'Set' && value.length === 0);
  if (isAbsent) delete document.values[field.id];
  else document.values[field.id] = field.family === 'Set' ? [...new Set(value)].sort() : value;
}

/** Removes the links to documents that are gone. */
export function unlink(state) {
  const exists = (target) => state.documents[target] && !state.documents[target].isGone;
  for (const document of alive(state.documents)) {
    for (const field of fieldsOf(state, document.type)) {
      const value = document.values[field.id];
      if (field.type !== 'link' || value === undefined) continue;
      put(document, field, Array.isArray(value) ? value.filter(exists) : [value].find(exists));
    }
  }
}

/**
 * Compares two sides with their base, once all three have been through every migration. On a state
 * of another side, a migration keeps what it destroyed in a document's `lost`, and what it could
 * not convert in its `uncast`. Gives the conflicts, each with the side whose edit is at stake, and
 * the merged state, in which conflicts of two edits have gone the way of `winner`.
 */
export function merge(base, sides, winner = 0) {
  const state = { ...sides[0], documents: {} };
  const conflicts = [];
  for (const id of new Set([base, ...sides].flatMap((one) => Object.keys(one.documents)))) {
    const [before, ...after] = [base, ...sides].map(({ documents }) => documents[id]);
    const found = [];
    for (const [side, document] of after.entries()) {
      if (document) found.push(...lossesOf(before, document).map((one) => ({ ...one, side })));
    }
    const present = after.filter((document) => document && !document.isGone);
    if (before && present.length === 1) {
      // A subdocument that is written again gets a new random id, which is a change.
      // A value that cannot be cast is a conflict at its field, which is settled first.
      const others = ({ values }) =>
        Object.entries(values).filter(
          ([id]) => !found.some((one) => one.kind === 'uncast' && one.field === +id),
        );
      const isEdited = present[0].hasNewPart || !isEqual(others(before), others(present[0]));
      if (isEdited) found.push({ kind: 'deleted' });
      if (isEdited && after[winner]) state.documents[id] = present[0];
    } else if (present.length > 0) {
      // The random id that a change of key gave is the one that stays.
      const merged = structuredClone(present.find(({ isRekeyed }) => isRekeyed) ?? present[0]);
      state.documents[id] = merged;
      for (const field of before ? fieldsOf(state, merged.type) : []) {
        const values = [before, ...after].map((one) => one.values[field.id]);
        const uncast = found.find((one) => one.kind === 'uncast' && one.field === field.id);
        const outcome = uncast ? { value: values[2 - uncast.side] } : mergeValues(field, values);
        if (!outcome) found.push({ kind: 'changed', field: field.id });
        put(merged, field, outcome ? outcome.value : values[1 + winner]);
      }
    }
    conflicts.push(...found.map((conflict) => ({ ...conflict, document: id })));
  }
  return { state, conflicts };
}

function lossesOf(before, after) {
  const losses = ['lost', 'uncast'].flatMap((kind) =>
    Object.entries(after[kind])
      .filter(([field, value]) => !isEqual(value, before?.[kind][field]))
      .map(([field, value]) => ({ kind, field: Number(field), value })),
  );
  if (!after.isGone) return losses;
  const isCleared = after.dropped.some((field) => before?.lost[field] && !after.lost[field]);
  const isEdited = losses.length > 0 || isCleared || !isEqual(before?.values, after.values);
  const edits = Object.entries(after.values).filter(
    ([field, value]) => !isEqual(value, before?.values[field]) && !after.made.includes(+field),
  );
  return isEdited ? [{ kind: 'lost', value: edits.map(([, value]) => value) }] : [];
}

function mergeValues(field, [base, one, other]) {
  if (isEqual(base, one)) return { value: other };
  if (isEqual(base, other) || isEqual(one, other)) return { value: one };
  if (field.family === 'Set') {
    const [before, ...after] = [base, one, other].map((members) => members ?? []);
    const isKept = (member) =>
      !before.includes(member) || after.every((side) => side.includes(member));
    return { value: after.flat().filter(isKept) };
  }
  // In a text or a List, one side edits before the member 0 and the other after it.
  if (field.type === 'text' || field.family === 'List') {
    const end = (list) => list.findIndex((member) => `${member}` === '0');
    return { value: [...one.slice(0, end(one)), ...other.slice(end(other))] };
  }
  return undefined;
}
