/** The indexes that a state's classes declare under `@metadata.varve.indexes`. Pure. */
import { declaredIndexes } from '../../model/definitions/settings.ts';
import type { FieldKey } from '../../model/document.ts';
import {
  concreteClasses,
  isCollection,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../../model/schema.ts';
import { collationOf } from '../value-key.ts';
import { holdsOnlySubdocuments } from './conditions.ts';
import { LINKS, MEMBERS, type IndexDefinition } from './definition.ts';
import { indexForOrder } from './plan.ts';

const known = new WeakMap<Schema, readonly IndexDefinition[]>();

/** Empty if no class declares any. Otherwise it also has those that lists and deletions need. */
export function indexesDeclaredIn(schema: Schema): readonly IndexDefinition[] {
  return known.getOrInsertComputed(schema, () => {
    const declared = [...schema.classes.values()].flatMap((definition) =>
      declaredIndexes(schema, definition).flatMap((fields) =>
        definition.subdocument
          ? insideHolders(schema, definition, fields)
          : onClass(definition, fields),
      ),
    );
    return declared.length > 0 ? [MEMBERS, LINKS, ...declared] : [];
  });
}

const columnsOf = (fields: readonly Field[], via?: readonly FieldKey[]) =>
  fields.map((field) => ({ ...(via && { via }), key: field.key, collation: collationOf(field) }));

/** One finds documents by all the fields. The other finds them by all but the last, and sorts by that. */
function onClass(definition: ClassDefinition, fields: readonly Field[]): IndexDefinition[] {
  const [classes, last] = [concreteClasses(definition), fields.at(-1)!];
  const byAll = indexForOrder(classes, columnsOf(fields), []);
  if (isCollection(last) || last.range.kind === 'class') return [byAll];
  return [byAll, indexForOrder(classes, columnsOf(fields.slice(0, -1)), [{ field: last }])];
}

/** A subdocument's index is one of each class that holds it, by whichever fields lead there. */
function insideHolders(schema: Schema, inner: ClassDefinition, fields: readonly Field[]) {
  function pathsFrom(holder: ClassDefinition, passed: readonly ClassDefinition[]): FieldKey[][] {
    return [...holder.fields.values()].flatMap((field) => {
      const { range, key } = field;
      if (range.kind !== 'class' || !holdsOnlySubdocuments(field) || passed.includes(range.class))
        return [];
      if (range.class === inner || range.class.ancestors.has(inner)) return [[key]];
      return pathsFrom(range.class, [...passed, range.class]).map((path) => [key, ...path]);
    });
  }
  return [...schema.classes.values()]
    .filter(({ subdocument }) => !subdocument)
    .flatMap((holder) =>
      pathsFrom(holder, []).map((via) =>
        indexForOrder(concreteClasses(holder), columnsOf(fields, via), []),
      ),
    );
}
