/**
 * The classes that a ruled user's inputs are read by: those of the shape, with the fields that a rule
 * for writing names or sets though no rule lets the user read them.
 */
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { fittedRules, type FittedRule } from './fit.ts';
import { maskOfField, WHOLE, type Mask } from './mask.ts';
import type { RuleAction } from './policies.ts';
import { findOpenings, prune, type Shape } from './shape.ts';

export type WriteAction = Exclude<RuleAction, 'read'>;

export interface WriteShape {
  /** It leaves a field optional if the user cannot always give it. The full classes have the last word. */
  readonly schema: Schema;
  /** Whether a policy with `write` allows the action on some instance of the class or a descendant, or on this field of one. */
  allows(action: WriteAction, definition: ClassDefinition, field?: Field): boolean;
}

const writeShapes = new WeakMap<Shape, WriteShape>();

export const writeShapeOf = (shape: Shape): WriteShape =>
  writeShapes.getOrInsertComputed(shape, () => {
    const rules = shape.policies
      .flatMap((policy) => fittedRules(shape.full, policy))
      .filter(({ rule }) => rule.action !== 'read');
    const direct = shape.policies
      .filter(({ branches }) => branches.some(({ rights }) => rights.has('write')))
      .flatMap((policy) => fittedRules(shape.full, policy));
    return {
      schema: widen(shape, rules),
      allows: (action, definition, field) =>
        direct.some(
          (one) =>
            one.rule.action === action &&
            [definition, ...definition.descendants].some(({ storedName }) =>
              one.types.has(storedName),
            ) &&
            (!field || one.forced.has(field.storedName) || isOpen(shape, one, definition, field)),
        ),
    };
  });

function isOpen({ schema }: Shape, { mask }: FittedRule, owner: ClassDefinition, field: Field) {
  const isShown = schema.classes.get(owner.storedName)?.fields.has(field.storedName);
  return maskOfField(mask, field.storedName) !== undefined && (isShown || !mask.others);
}

function widen({ full, policies }: Shape, rules: readonly FittedRule[]): Schema {
  const openings = findOpenings(full, policies);
  const visited = new Set<ClassDefinition>();
  const openingOf = (definition: ClassDefinition) =>
    openings.getOrInsert(definition, { open: new Set(), unsure: new Set() });

  function openAsOptional(definition: ClassDefinition, name: StoredName): void {
    const { open, unsure } = openingOf(definition);
    open.add(name);
    unsure.add(name);
  }

  /** With `isNamed`, a rule names the field that holds the subdocument, which the user cannot read. */
  function visit(definition: ClassDefinition, mask: Mask, isNamed: boolean): void {
    if (mask === WHOLE && (!isNamed || visited.size === visited.add(definition).size)) return;
    const { open } = openingOf(definition);
    for (const field of definition.fields.values()) {
      const inner = maskOfField(mask, field.storedName);
      const isShown = open.has(field.storedName) && !isNamed;
      if (!inner || (!isShown && !isNamed && mask.others)) continue;
      if (!open.has(field.storedName)) openAsOptional(definition, field.storedName);
      visitRange(field, inner, !isShown);
    }
  }

  function visitRange({ range }: Field, mask: Mask, isNamed: boolean): void {
    if (range.kind !== 'class') return;
    const family = [range.class, ...range.class.descendants];
    for (const one of family) if (one.subdocument) visit(one, mask, isNamed);
    // Pruning would keep all the fields of a range that has no open instances.
    if (!family.some((one) => openings.has(one))) openingOf(range.class);
  }

  const readable = new Set(openings.keys());
  for (const { rule, types, mask, forced } of rules) {
    for (const type of rule.action === 'delete' ? [] : types) {
      const definition = full.classes.get(type)!;
      if (!readable.has(definition)) continue;
      visit(definition, mask, false);
      for (const name of forced) {
        openAsOptional(definition, name);
        visitRange(definition.fields.get(name)!, WHOLE, false);
      }
    }
  }

  const schema = prune(full, openings);
  for (const [{ storedName }, { unsure }] of openings) {
    for (const field of schema.classes.get(storedName)!.fields.values()) {
      // An input may leave a List out only if it is marked as a choice.
      if (field.family.kind === 'list' && unsure.has(field.storedName))
        Object.assign(field, { choice: true });
    }
  }
  return schema;
}
