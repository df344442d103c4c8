/** Decides whether every value that fits one range fits another, for inheritance and migrations. */
import { isSubtype } from './datatypes/catalog.ts';
import type { Family, Field, Range } from './schema.ts';

type Typed = Pick<Field, 'range' | 'family'>;

/** Definitions are matched by name, so the two may come from different schemas. */
export function widensTo(narrow: Typed, wide: Typed): boolean {
  return rangeWidensTo(narrow.range, wide.range) && familyWidensTo(narrow.family, wide.family);
}

function rangeWidensTo(narrow: Range, wide: Range): boolean {
  if (narrow.kind === 'literal' && wide.kind === 'literal') {
    return isSubtype(narrow.datatype, wide.datatype);
  }
  if (narrow.kind === 'enum' && wide.kind === 'enum') {
    return narrow.enum.storedName === wide.enum.storedName;
  }
  if (narrow.kind === 'class' && wide.kind === 'class') {
    const lineage = [narrow.class, ...narrow.class.ancestors];
    return lineage.some(({ storedName }) => storedName === wide.class.storedName);
  }
  return narrow.kind === wide.kind;
}

export function familyWidensTo(narrow: Family, wide: Family): boolean {
  if (wide.kind === 'set') {
    if (narrow.kind === 'set') return wide.min <= narrow.min && narrow.max <= wide.max;
    if (narrow.kind === 'required') return wide.min <= 1 && wide.max >= 1;
    return narrow.kind === 'optional' && wide.min === 0 && wide.max >= 1;
  }
  if (wide.kind === 'array')
    return narrow.kind === 'array' && narrow.dimensions === wide.dimensions;
  return narrow.kind === wide.kind || (narrow.kind === 'required' && wide.kind === 'optional');
}
