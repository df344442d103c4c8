/** What policies let a user write, on plain JSON. Like `model.ts`, it shares no code with `src/`. */
import { isDeepStrictEqual } from 'node:util';
import { isCollection, membersOf } from './classes.ts';

/** Builds an object field by field. `membersFor` gives the values of each. Sets come out sorted. */
function build(classes, object, membersFor) {
  const built = { '@type': object['@type'], ...(object['@id'] && { '@id': object['@id'] }) };
  for (const field of classes.fieldsOf(object['@type'])) {
    const members = membersFor(field, membersOf(object[field.name], field));
    if (members.length === 0) continue;
    built[field.name] =
      field.family === 'Set' ? members.toSorted() : isCollection(field) ? members : members[0];
  }
  return built;
}

/** The documents that have a class, in one spelling, without the links that `keeps` turns down. */
export function tidy({ classes, documents }, keeps?) {
  const clean = (object) =>
    build(classes, object, (field, members) =>
      field.kind === 'subdocument'
        ? members.map(clean)
        : members.filter((one) => field.kind !== 'link' || (keeps?.(one, field) ?? true)),
    );
  const typed = [...documents].filter(([, one]) => one['@type']);
  return new Map(typed.map(([id, one]) => [id, clean(one)]));
}

/** A deletion takes the document out of Optional and Set links. */
export function afterDeleting(state, ids) {
  const documents = tidy(
    state,
    (id, { family }) => !ids.includes(id) || !['Optional', 'Set'].includes(family),
  );
  for (const id of ids) documents.delete(id);
  return documents;
}

export function isValid({ classes, documents }) {
  const fits = (object) =>
    classes.fieldsOf(object['@type']).every((field) => {
      const members = membersOf(object[field.name], field);
      const each = { link: (id) => documents.has(id), subdocument: fits, value: () => true };
      return (field.family || members.length > 0) && members.every(each[field.kind]);
    });
  const slugs = [...documents.values()].flatMap(({ slug }) => slug ?? []);
  return [...documents.values()].every(fits) && new Set(slugs).size === slugs.length;
}

const sameKey =
  (classes, { range }, a) =>
  (b) =>
    a[classes.keyOf(range)] === b[classes.keyOf(range)];

/**
 * A document as the user wrote it, with the hidden parts of the stored one put back. `onClash` hears
 * of a write to a place that holds something hidden, where both cannot be kept.
 */
export function withHiddenParts(classes, stored, written, sight, onClash) {
  const shows = sight.get(stored['@id']);
  const lift = (old, now, prefix) =>
    build(classes, now, (field, members) => {
      const [path, kept] = [prefix + field.name, membersOf(old[field.name], field)];
      if (!shows(path)) {
        if (members.length > 0) onClash(path);
        return kept;
      }
      if (field.kind === 'subdocument') {
        for (const gone of kept.filter((one) => !members.some(sameKey(classes, field, one))))
          if (Object.keys(lift(gone, { '@type': gone['@type'] }, `${path}.`)).length > 1)
            onClash(path);
        const isFirst = (one) => members.find(sameKey(classes, field, one)) === one;
        return members.map((one) =>
          lift((isFirst(one) && kept.find(sameKey(classes, field, one))) || {}, one, `${path}.`),
        );
      }
      const hidden = field.kind === 'link' ? kept.filter((id) => !sight.has(id)) : [];
      if (!isCollection(field) && hidden.length > 0 && members.length > 0) onClash(path);
      const isSame = isDeepStrictEqual(
        members,
        kept.filter((one) => !hidden.includes(one)),
      );
      return isSame ? kept : [...members, ...hidden];
    });
  return lift(stored, written, '');
}

/** The paths, as a policy spells them, at which two versions of a document differ. */
export function changedPaths(classes, before, after, prefix = '') {
  return classes.fieldsOf((after ?? before)['@type']).flatMap((field) => {
    const path = prefix + field.name;
    const [old, now] = [before, after].map((one) => membersOf(one?.[field.name], field));
    if (isDeepStrictEqual(old, now)) return [];
    if (field.kind !== 'subdocument') return path;
    const twin = (some, one) => some.find(sameKey(classes, field, one));
    const inner = [...old, ...now].flatMap((one) =>
      changedPaths(classes, twin(old, one), twin(now, one), `${path}.`),
    );
    return [path, ...inner];
  });
}

const linksOf = (classes, object) =>
  (object ? classes.fieldsOf(object['@type']) : []).flatMap((field) => {
    const members = membersOf(object[field.name], field);
    return field.kind === 'subdocument'
      ? members.flatMap((one) => linksOf(classes, one))
      : field.kind === 'link'
        ? members
        : [];
  });

/** The rules that are about this write to this document. */
export function grantsFor(rights, scope, before, id, written) {
  const stored = before.documents.get(id);
  const action = !stored ? 'create' : written ? 'update' : 'delete';
  const grants = rights
    .grants(scope, action, before)
    .filter(({ covers }) => covers(stored ?? written));
  return grants.filter(({ where }) => !stored || where(stored));
}

/**
 * Whether the user may take a branch from one whole state to another: `allowed` if one rule allows
 * each document's change, `refused` if no rules together do, and `open` between the two.
 */
export function judge(rights, branch, scope, before, after) {
  const { classes } = before;
  const [sightBefore, sightAfter] = [before, after].map((state) =>
    rights.sight(rights.scope('read', branch), state),
  );
  const [old, now] = [tidy(before), tidy(after)];
  const deleted = [...old.keys()].filter((id) => !now.has(id));
  const unlinked = afterDeleting(before, deleted);

  const verdicts = [...new Set([...old.keys(), ...now.keys()])].map((id) => {
    const written = now.get(id);
    if (isDeepStrictEqual(old.get(id), written)) return 'allowed';
    // A deletion may be refused because something links to the document.
    if (written && isDeepStrictEqual(unlinked.get(id), written)) return 'open';
    if ((old.has(id) && !sightBefore.has(id)) || (written && !sightAfter.has(id))) return 'refused';
    const grants = grantsFor(rights, scope, before, id, written);
    if (!written) return grants.length > 0 ? 'allowed' : 'refused';

    const had = linksOf(classes, old.get(id));
    if (
      linksOf(classes, written).some(
        (one) => old.has(one) && !sightBefore.has(one) && !had.includes(one),
      )
    )
      return 'refused';

    const later = rights.grants(scope, old.has(id) ? 'update' : 'create', after);
    const passing = later.filter(
      ({ rule, check, set }) =>
        grants.some((grant) => grant.rule === rule) &&
        check(written) &&
        Object.entries(set).every(([name, value]) => written[name] === value),
    );
    const paths = changedPaths(classes, unlinked.get(id), written);
    const allows = ({ opens, set }, path) => opens(path) || path in set;
    if (passing.some((grant) => paths.every((path) => allows(grant, path)))) return 'allowed';
    return paths.every((path) => passing.some((grant) => allows(grant, path))) ? 'open' : 'refused';
  });
  return ['refused', 'open', 'allowed'].find((verdict) => verdicts.includes(verdict)) ?? 'allowed';
}
