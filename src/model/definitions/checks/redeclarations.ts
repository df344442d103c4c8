/** A subclass may narrow what it inherits, never widen it. */
import { listNames } from '../../report.ts';
import { type ClassDefinition, type Field, isCollection, isMandatory } from '../../schema.ts';
import { widensTo } from '../../widening.ts';
import { type Declaration, getNarrowest } from '../draft.ts';
import { forClasses } from './check.ts';

export const checkRedeclarations = forClasses((definition, { draft, report }) => {
  for (const field of definition.fields.values()) {
    const declarations = draft.declarations.get(field)!;
    const text = declarations.length > 1 && getClash(definition, field, declarations);
    if (text) report.add('violation_of_diamond_property', text, field.name);
  }
});

function getClash(definition: ClassDefinition, field: Field, declarations: readonly Declaration[]) {
  const owners = (found: readonly Declaration[]) => listNames(found.map(({ owner }) => owner.name));
  const [own, ...again] = declarations.filter(({ owner }) => owner === definition);
  if (again.length > 0) return 'it is declared more than once';

  const widened = own ? declarations.filter((inherited) => !widensTo(own, inherited)) : [];
  if (widened.length > 0) return `its range must equal or narrow the one in ${owners(widened)}`;
  if (!getNarrowest(declarations)) {
    return `one of its ranges in ${owners(declarations)} must narrow the others`;
  }

  const demanding = declarations.filter(
    ({ owner, family }) => isMandatory(family) && !owner.fields.get(field.storedName)?.choice,
  );
  if (field.choice && demanding.length > 0) {
    return `it cannot be a choice, since ${owners(demanding)} requires it`;
  }

  // A query on the parent class could not tell a single JSON array from a Set of values.
  const sets = declarations.filter(({ family }) => family.kind === 'set');
  if (field.range.kind === 'json' && !isCollection(field) && sets.length > 0) {
    return `it must stay a Set of sys:JSON, as in ${owners(sets)}; set @max_cardinality instead`;
  }
  return undefined;
}
