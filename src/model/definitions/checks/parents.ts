import { isClassForm } from '../canonical.ts';
import { forClasses } from './check.ts';

export const checkParents = forClasses((definition, { draft, form, report }) => {
  for (const name of form['@inherits'] ?? []) {
    const parent = draft.forms.get(name);
    const written = draft.context.compressName(name);
    if (!parent) {
      const expected = 'a class of this schema';
      report.expected('inherits_from_non_existent_class', expected, written, '@inherits');
    } else if (!isClassForm(parent)) {
      const expected = 'a Class or a TaggedUnion';
      report.expected('inherits_from_invalid_super_class', expected, written, '@inherits');
    }
  }
  for (const parent of draft.parentsOf(definition)) {
    if (parent === definition || parent.ancestors.has(definition)) {
      report.add('cycle_in_class', `it inherits from itself through ${parent.name}`, '@inherits');
    }
  }
});
