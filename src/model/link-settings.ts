/** The settings of a link: `backlink` names its way back, and `onDelete` says what its target's deletion does. */
import type { Json } from '../json/value.ts';
import { inheritedSetting, settingsOf } from './definitions/settings.ts';
import {
  concreteClasses,
  isSubclass,
  storedNamesOf,
  type ClassDefinition,
  type Field,
  type Schema,
} from './schema.ts';

export const DELETE_RULES = ['cascade', 'restrict'] as const;

export type DeleteRule = (typeof DELETE_RULES)[number];

/** The documents of `from` and its descendants whose `field` links to a `target`. */
export interface NamedBacklink {
  readonly name: string;
  readonly from: ClassDefinition;
  readonly field: Field;
  readonly target: ClassDefinition;
}

/** The class that a field links to, unless it can hold only subdocuments or values. */
export function getLinkTarget({ range }: Field): ClassDefinition | undefined {
  return range.kind === 'class' && !range.class.subdocument ? range.class : undefined;
}

/** Names that start with `_` are left to Varve's own fields. */
export const isBacklinkName = (name: Json): name is string =>
  typeof name === 'string' && /^[A-Za-z]\w*$/.test(name);

export const isDeleteRule = (rule: Json): rule is DeleteRule =>
  DELETE_RULES.includes(rule as DeleteRule);

export const deleteRulesOf = inheritedSetting('onDelete', (rule, field) =>
  isDeleteRule(rule) && getLinkTarget(field) ? rule : undefined,
);

const targetsBySchema = new WeakMap<Schema, ReadonlySet<string>>();

/** The stored names of the classes whose deletion may cascade. */
export function cascadingTypes(schema: Schema): ReadonlySet<string> {
  return targetsBySchema.getOrInsertComputed(schema, () => {
    const rules = [...schema.classes.values()].flatMap((one) => [...deleteRulesOf(schema, one)]);
    const targets = rules.flatMap(([field, rule]) =>
      rule === 'cascade' ? concreteClasses(getLinkTarget(field)!) : [],
    );
    return storedNamesOf(targets);
  });
}

const backlinksBySchema = new WeakMap<Schema, readonly NamedBacklink[]>();

/** A class that repeats its ancestor's name for a link adds no second backlink. */
export function namedBacklinksOf(schema: Schema): readonly NamedBacklink[] {
  return backlinksBySchema.getOrInsertComputed(schema, () =>
    [...schema.classes.values()].flatMap((from) => {
      const named = settingsOf(schema, from, 'backlink');
      return named.flatMap((own) => {
        const { field, setting: name, owner } = own;
        const target = getLinkTarget(field);
        const first = named.find((one) => one.field === field && one.setting === name);
        const isOwn = owner === from && first === own;
        return isOwn && target && isBacklinkName(name) ? { name, from, field, target } : [];
      });
    }),
  );
}

export const getNamedBacklink = (schema: Schema, target: ClassDefinition, name: string) =>
  namedBacklinksOf(schema).find((link) => link.name === name && isSubclass(target, link.target));
