import { concreteClasses, type Field, isCollection } from '../../schema.ts';
import { declaredUnique } from '../canonical.ts';
import { forClasses } from './check.ts';

const CODE = 'invalid_unique_constraint';
const PATH = ['@metadata', 'unique'];

export const checkUnique = forClasses((definition, { draft, form, report }) => {
  const constraints = declaredUnique(form);
  const subdocument = [definition, ...definition.descendants].find((c) => c.subdocument);
  if (constraints.length > 0 && subdocument) {
    report.add(CODE, `${subdocument.name} is a subdocument; only documents can be unique`, ...PATH);
  }
  for (const name of new Set(constraints.flat())) {
    const field = definition.fields.get(name);
    if (field && holdsOneComparable(field)) continue;
    const expected = field
      ? 'a property with one literal, enum value, foreign id or link'
      : 'a property of the class';
    report.expected(CODE, expected, draft.context.compressName(name), ...PATH);
  }
});

function holdsOneComparable(field: Field): boolean {
  const { range } = field;
  if (isCollection(field) || range.kind === 'json' || range.kind === 'unit') return false;
  return range.kind !== 'class' || !concreteClasses(range.class).some((c) => c.subdocument);
}
