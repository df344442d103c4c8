/**
 * The classes of a state as a ruled user knows them: closed classes and fields are left out, and
 * what can be hidden is optional.
 *
 * They depend on the user's policies alone, not on claims or on the branch. So all users with the
 * same policies share them, and share the GraphQL schema that is generated from them.
 */
import { LRUCache } from 'lru-cache';
import { Context } from '../model/context.ts';
import {
  concreteClasses,
  type ClassDefinition,
  type EnumDefinition,
  type Family,
  type Field,
  type Schema,
} from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { fittedRules, type FittedRule } from './fit.ts';
import { maskOfField, type Mask } from './mask.ts';
import type { BranchRight, Policy } from './policies.ts';
import { openDefinitions, openMetadata } from './shape-definitions.ts';

export interface Shape {
  readonly schema: Schema;
  /** The classes with nothing left out. */
  readonly full: Schema;
  readonly policies: readonly Policy[];
  /** Those that some policy gives on some branch. */
  readonly rights: ReadonlySet<BranchRight>;
  /** Names the policies. */
  readonly key: string;
}

/** The fields of a class that some rule opens, and those of which some rule can hide a value. */
type Openings = Map<ClassDefinition, { open: Set<StoredName>; unsure: Set<StoredName> }>;

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

const shapes = new WeakMap<Schema, LRUCache<string, Shape>>();

export function shapeOf(full: Schema, policies: readonly Policy[]): Shape {
  const known = shapes.getOrInsertComputed(full, () => new LRUCache({ max: 256 }));
  const key = policies.map((policy) => policy.key).join();
  let shape = known.get(key);
  if (!shape) {
    const branches = policies.flatMap((policy) => policy.branches);
    const rights = new Set(branches.flatMap((one) => [...one.rights]));
    shape = { schema: prune(full, findOpenings(full, policies)), full, policies, rights, key };
    known.set(key, shape);
  }
  return shape;
}

export function findOpenings(full: Schema, policies: readonly Policy[]): Openings {
  const openings: Openings = new Map();
  const reads = policies.map((policy) =>
    fittedRules(full, policy).filter(({ rule }) => rule.action === 'read'),
  );
  const isOpened = (rules: readonly FittedRule[], { storedName }: ClassDefinition) =>
    rules.some(({ types }) => types.has(storedName));

  for (const rules of reads) {
    const unconditional = rules.filter(({ rule }) => !rule.where);
    const visited = new Map<Mask, Set<ClassDefinition>>();
    const visit = (definition: ClassDefinition, mask: Mask) => {
      const seen = visited.getOrInsertComputed(mask, () => new Set());
      if (seen.size === seen.add(definition).size) return;
      const { open, unsure } = openings.getOrInsert(definition, {
        open: new Set(),
        unsure: new Set(),
      });
      for (const { storedName, range } of definition.fields.values()) {
        const inner = maskOfField(mask, storedName);
        const family = range.kind === 'class' ? [range.class, ...range.class.descendants] : [];
        const canBeSeen = (one: ClassDefinition) => one.subdocument || isOpened(reads.flat(), one);
        if (!inner || (family.length > 0 && !family.some(canBeSeen))) {
          unsure.add(storedName);
          continue;
        }
        const targets = range.kind === 'class' ? concreteClasses(range.class) : [];
        const isSure = targets.every((one) => one.subdocument || isOpened(unconditional, one));
        open.add(storedName);
        if (!isSure) unsure.add(storedName);
        for (const one of family) if (one.subdocument) visit(one, inner);
      }
    };
    for (const { types, mask } of rules)
      for (const type of types) visit(full.classes.get(type)!, mask);
  }
  return openings;
}

export function prune(full: Schema, openings: Openings): Schema {
  const ranges = [...openings].flatMap(([{ fields }, { open }]) =>
    Array.from(open, (name) => fields.get(name)!.range),
  );
  // A closed parent stays, as an abstract class, where an open link has it as its range.
  const linked = new Set(ranges.flatMap((range) => (range.kind === 'class' ? [range.class] : [])));
  const kept = [...full.classes.values()].filter((one) => openings.has(one) || linked.has(one));
  const copies = new Map(
    kept.map((one): [ClassDefinition, Mutable<ClassDefinition>] => [one, { ...one }]),
  );
  const copiesOf = (some: Iterable<ClassDefinition>) =>
    new Set([...some].flatMap((one) => copies.get(one) ?? []));
  // The context's metadata has the restrictions, which may read any field.
  const context = Object.entries(full.context.definition).filter(([key]) => key !== '@metadata');

  for (const [original, copy] of copies) {
    const instances = [original, ...original.descendants].flatMap((one) => openings.get(one) ?? []);
    const isOpen = ({ storedName }: Field) => instances.every(({ open }) => open.has(storedName));
    const isSure = ({ storedName }: Field) =>
      instances.every(({ unsure }) => !unsure.has(storedName));
    const choices = original.choices.filter((group) => group.every(isSure));
    const fields = new Map<StoredName, Field>();
    for (const field of [...original.fields.values()].filter(isOpen)) {
      const choice = choices.flat().some(({ storedName }) => storedName === field.storedName);
      const family =
        isSure(field) && choice === field.choice ? field.family : optional(field.family);
      let { range } = field;
      if (range.kind === 'class') {
        // A parent's field may have a wider range than any of its open descendants has.
        if (!copies.has(range.class)) continue;
        range = { kind: 'class', class: copies.get(range.class)! };
      }
      fields.set(field.storedName, { ...field, range, family, choice });
    }
    const own = (group: readonly Field[]) => group.map((one) => fields.get(one.storedName) ?? one);
    Object.assign(copy, {
      abstract: original.abstract || !openings.has(original),
      key:
        'fields' in original.key
          ? { ...original.key, fields: own(original.key.fields) }
          : original.key,
      fields,
      choices: choices.map(own),
      ancestors: copiesOf(original.ancestors),
      descendants: copiesOf(original.descendants),
      unique: original.unique.filter((group) => group.every(isOpen)).map(own),
    } satisfies Partial<ClassDefinition>);
  }
  for (const [original, copy] of copies) copy.metadata = openMetadata(full, original, copy);

  const enums = new Set<EnumDefinition>(
    ranges.flatMap((range) => (range.kind === 'enum' ? [range.enum] : [])),
  );
  const parts = {
    context: new Context(Object.fromEntries(context)),
    classes: new Map(Array.from(copies.values(), (one) => [one.storedName, one])),
    enums: new Map([...full.enums].filter(([, one]) => enums.has(one))),
  };
  return { ...parts, definitions: openDefinitions(full, parts) };
}

function optional(family: Family): Family {
  if (family.kind === 'set') return { ...family, min: 0 };
  return family.kind === 'required' ? { kind: 'optional' } : family;
}
