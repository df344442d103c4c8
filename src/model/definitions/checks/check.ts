import type { Report } from '../../report.ts';
import type { ClassDefinition } from '../../schema.ts';
import type { StoredName } from '../../stored-iri.ts';
import type { Form } from '../canonical.ts';
import type { Draft } from '../draft.ts';

export interface Checked {
  readonly draft: Draft;
  readonly name: StoredName;
  readonly form: Form;
  readonly report: Report;
}

/** Checks one rule on one definition of a schema. */
export type Check = (checked: Checked) => void;

export function forClasses(check: (definition: ClassDefinition, checked: Checked) => void): Check {
  return (checked) => {
    const definition = checked.draft.classes.get(checked.name);
    if (definition) check(definition, checked);
  };
}
