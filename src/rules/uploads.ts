/** Whether policies give a user any use for an upload. */
import { isFileField } from '../model/files.ts';
import { concreteClasses, type ClassDefinition, type Schema } from '../model/schema.ts';
import { maskOfField, WHOLE, type Mask } from './mask.ts';
import type { Scope } from './ruleset.ts';

/** Whether some rule of the scope lets the user write a field that holds files. */
export function writesFiles(scope: Scope, schema: Schema): boolean {
  const visited = new Set<ClassDefinition>();
  function opensFiles(definition: ClassDefinition, mask: Mask): boolean {
    // A subdocument may hold its own kind.
    if (mask === WHOLE && visited.size === visited.add(definition).size) return false;
    return definition.fields.values().some((field) => {
      const [inner, { range }] = [maskOfField(mask, field.storedName), field];
      if (!inner || range.kind !== 'class') return !!inner && isFileField(field);
      return concreteClasses(range.class).some((one) => one.subdocument && opensFiles(one, inner));
    });
  }
  return [...scope.grants(schema, 'create'), ...scope.grants(schema, 'update')].some(
    ({ types, mask }) => types.values().some((type) => opensFiles(schema.classes.get(type)!, mask)),
  );
}
