/** Which stored documents must change for a ruled user to see a change in some classes. */
import { concreteClasses, type ClassDefinition } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { allOf, EVERYTHING, idsAlone } from '../query/filter.ts';
import type { Filter } from '../query/source.ts';
import type { Interest } from '../query/watch-list.ts';
import { disjunctsOf, impliedBy } from './ruled-source.ts';
import { isUnconditional, type Sight } from './sight.ts';

/** `watched` is what the user asks for. `changes.ts` says how other documents bear on it. */
export function interestsInView(sight: Sight, watched: readonly Interest[]): Interest[] {
  const { classes } = sight.base.schema;
  const interests: Interest[] = [];
  const anyChangeOf = (kinds: Iterable<ClassDefinition>) => {
    // A subdocument may be in a document of any class.
    const some = [...kinds];
    for (const one of some.some(({ subdocument }) => subdocument) ? classes.values() : some)
      interests.push({ type: one.storedName, filter: EVERYTHING });
  };

  function addReadBy(filter: Filter): void {
    if ('filters' in filter) filter.filters.forEach(addReadBy);
    if (filter.kind === 'custom') anyChangeOf(classes.values());
    if (filter.kind === 'backlink') anyChangeOf(filter.classes);
    if (filter.kind === 'node' && idsAlone(filter.filter)) return;
    if (filter.kind === 'node' && filter.field.range.kind === 'class')
      anyChangeOf(concreteClasses(filter.field.range.class).filter((one) => !one.subdocument));
    if ('filter' in filter) addReadBy(filter.filter);
  }

  function addInView(type: StoredName, filter: Filter): void {
    for (const { where } of sight.grantsOf(type)) {
      for (const one of disjunctsOf(where)) interests.push({ type, filter: allOf(one, filter) });
      addReadBy(where);
    }
  }

  const holders = new Set<ClassDefinition>();
  for (const { type, filter } of watched) {
    addInView(type, impliedBy(filter));
    if (classes.has(type)) holders.add(classes.get(type)!);
  }
  const targets = new Set<StoredName>();
  for (const { fields } of holders) {
    for (const { range } of fields.values()) {
      for (const one of range.kind === 'class' ? concreteClasses(range.class) : []) {
        if (one.subdocument) holders.add(one);
        else if (!sight.grantsOf(one.storedName).some(isUnconditional)) targets.add(one.storedName);
      }
    }
  }
  for (const type of targets) addInView(type, EVERYTHING);
  return interests;
}
