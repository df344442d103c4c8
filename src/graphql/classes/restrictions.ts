import { printJson } from '../../json/print.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import { restrictionsOf, type Restriction } from '../../service/selection.ts';
import type { Api } from '../schema/api.ts';
import { defineEnum, describe, fieldsFrom, type FieldSpecs } from '../schema/generated.ts';
import type { Row, ScopedView } from '../view.ts';
import { List, type ListArguments } from './lists.ts';

export function installRestrictions(api: Api): void {
  const { names } = api;
  const restrictions = restrictionsOf(api.schema);
  const describeOne = (one: Restriction) =>
    describe(one, `Each ${names.of(one.on)} that matches \`${one.name}\`.`);

  for (const restricted of new Set(restrictions.map(({ on }) => on))) {
    const name = names.of(restricted);
    const values = restrictions
      .filter(({ on }) => on === restricted)
      .map((one) => [names.of(one), one, describeOne(one)] as const);
    defineEnum(api, `${name}_Restriction`, `The named conditions on a ${name}.`, values);
  }

  const fields: FieldSpecs<ScopedView> = {};
  for (const restriction of restrictions) {
    const list = new List(api, restriction.on, true);
    fields[names.of(restriction)] = {
      type: `[${names.of(restriction.on)}!]!`,
      description: describeOne(restriction),
      args: list.args,
      resolve: (view, args: ListArguments, context, info) =>
        list.search(view, { args, context, info }, restriction.filter),
    };
  }
  api.read(fieldsFrom(fields));
}

export function restrictionFields(api: Api, definition: ClassDefinition): FieldSpecs<Row> {
  const restricted = api.hierarchy.getRestricted(definition);
  if (!restricted) return {};
  const type = `${api.names.of(restricted)}_Restriction!`;
  return {
    _restriction: {
      type: 'JSON',
      description: 'Why this document matches a restriction; null if it does not.',
      args: { name: { type, description: 'The restriction.' } },
      async resolve({ view, document }, { name }: { name: Restriction }) {
        const reasons = await view.source.explain(name, document);
        return reasons && printJson(reasons);
      },
    },
  };
}
