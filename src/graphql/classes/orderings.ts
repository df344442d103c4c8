import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { SortKey } from '../../service/selection.ts';
import type { Api } from '../schema/api.ts';
import { defineEnum, defineInput, describe, type InputSpecs } from '../schema/generated.ts';
import { givenEntries, type Input } from './filter-input.ts';
import { describeTime, timesIn } from './stamps.ts';

export function installOrderings(api: Api): void {
  const { names, schema } = api;
  if (schema.classes.size === 0) return;
  const direction = api.lean ? names.addedType('SortDirection') : 'TerminusOrdering';
  defineEnum(api, direction, 'Which way to sort.', [
    ['ASC', 'ASC', 'Least first, with missing values before all others.'],
    ['DESC', 'DESC', 'Greatest first, with missing values after all others.'],
  ]);
  for (const definition of schema.classes.values()) {
    const keys: InputSpecs = {};
    for (const [name, field, deprecationReason] of names.fields(definition)) {
      const { range } = field;
      if (range.kind === 'unit' || (range.kind === 'class' && isCollection(field))) continue;
      const type = range.kind === 'class' ? `${names.of(range.class)}_Ordering` : direction;
      keys[name] = {
        type,
        deprecationReason,
        description: describe(field, `By \`${field.name}\`.`),
      };
    }
    keys._id = { type: direction, description: 'By id.' };
    for (const [key, time] of timesIn(api))
      keys[key] = { type: direction, description: describeTime(time) };
    const name = names.of(definition);
    const description = `What to sort each ${name} by. The key written first counts most.`;
    defineInput(api, `${name}_Ordering`, description, keys);
  }
}

/** `written` has its keys in the order that the client wrote them in. */
export function readOrdering(
  api: Api,
  definition: ClassDefinition,
  written: Input,
  via: readonly Field[] = [],
): SortKey[] {
  const fields = api.names.fields(definition);
  return givenEntries(written).flatMap(([key, value]) => {
    const field = fields.find(([name]) => name === key)?.[1];
    if (field?.range.kind === 'class') {
      return readOrdering(api, field.range.class, value as Input, [...via, field]);
    }
    const time = timesIn(api).find(([name]) => name === key)?.[1];
    return {
      ...(via.length > 0 && { via }),
      field: field ?? time ?? 'id',
      descending: value === 'DESC',
    };
  });
}
