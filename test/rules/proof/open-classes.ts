/**
 * The classes of a filtered copy. They lack what no policy of the user opens, on any branch and
 * with any claims, and a field that can be hidden is optional in them.
 */
import { Classes } from './classes.ts';
import { grantsOf } from './model.ts';

export function openClasses(policies, classes) {
  const state = { classes, documents: new Map() };
  const grants = policies.map((policy) => grantsOf([policy], 'read', state));
  const isCovered = (some, type) => some.some(({ covers }) => covers({ '@type': type }));

  // Each way in which a class shows says of each field whether it is closed, open or always there.
  const ways = new Map();
  for (const own of grants) {
    const unconditional = own.filter(({ rule }) => !rule.where);
    function visit(type, opens, prefix) {
      const way = {};
      ways.getOrInsert(type, []).push(way);
      for (const { name, kind, range } of classes.fieldsOf(type)) {
        const targets = kind === 'link' ? classes.family(range) : [];
        const canShow = kind !== 'link' || targets.some((one) => isCovered(grants.flat(), one));
        if (!canShow || !opens(prefix + name)) continue;
        const concrete = targets.filter((one) => classes.concrete.includes(one));
        way[name] = concrete.every((one) => isCovered(unconditional, one)) ? 'always' : 'open';
        if (kind === 'subdocument') visit(range, opens, `${prefix}${name}.`);
      }
    }
    for (const grant of own)
      for (const type of classes.tops) if (isCovered([grant], type)) visit(type, grant.opens, '');
  }

  const shown = (type) =>
    classes.fieldsOf(type).filter(({ name }) => ways.get(type).some((way) => way[name]));
  const ranges = new Set([...ways.keys()].flatMap(shown).map(({ range }) => range));
  const kept = classes.names.filter((type) => ways.has(type) || ranges.has(type));

  /** With inherited ones. A parent has what all of its open descendants have. */
  function fieldsOf(type) {
    const instances = classes.family(type).flatMap((one) => (ways.has(one) ? [ways.get(one)] : []));
    const entries = classes
      .fieldsOf(type)
      .filter(({ name }) => instances.every((some) => some.some((way) => way[name])))
      .map(({ name, range, family }) => {
        const isSure = instances.flat().every((way) => way[name] === 'always');
        return [
          name,
          !family && isSure ? range : { '@type': family ?? 'Optional', '@class': range },
        ];
      });
    return Object.fromEntries(entries);
  }

  function define(type) {
    const original = classes.get(type);
    const parent = kept.findLast((one) => one !== type && classes.isA(type, one) && isNearest(one));
    function isNearest(ancestor) {
      const between = (one) =>
        one !== type && one !== ancestor && classes.isA(type, one) && classes.isA(one, ancestor);
      return !kept.some(between);
    }
    const [fields, inherited] = [fieldsOf(type), parent ? fieldsOf(parent) : {}];
    const own = Object.entries(fields).filter(
      ([name, range]) => JSON.stringify(range) !== JSON.stringify(inherited[name]),
    );
    const unique = original['@metadata']?.unique?.filter((group) =>
      group.every((name) => fields[name]),
    );
    const settings = classes.names
      .filter((one) => classes.isA(type, one))
      .flatMap((one) =>
        Object.entries(classes.get(one)['@metadata']?.varve.fields ?? {}).filter(([name]) =>
          one === type ? fields[name] : own.some(([key]) => key === name),
        ),
      );
    const metadata = {
      ...(unique?.length > 0 && { unique }),
      ...(settings.length > 0 && { varve: { fields: Object.fromEntries(settings) } }),
    };
    return {
      '@type': 'Class',
      '@id': type,
      '@abstract': original['@abstract'] ?? (ways.has(type) ? undefined : []),
      '@subdocument': original['@subdocument'],
      '@inherits': parent,
      '@key': original['@key'],
      '@metadata': Object.keys(metadata).length > 0 ? metadata : undefined,
      ...Object.fromEntries(own),
    };
  }

  const enums = classes.definitions.filter(
    (one) => one['@type'] === 'Enum' && ranges.has(one['@id']),
  );
  return new Classes(JSON.parse(JSON.stringify([...enums, ...kept.map(define)])));
}
