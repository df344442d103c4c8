/**
 * Lays a policy over the classes of one state. A rule that names a class or a field which the state
 * lacks is left out, so after a rename it opens nothing, rather than all that it meant to hide.
 */
import { orRefusal, VarveError } from '../common/errors.ts';
import { storedNamesOf, type ClassDefinition, type Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { ConditionReader, findClass } from './conditions.ts';
import { readMask, type Mask } from './mask.ts';
import { refusal, unknown, type Policy, type Rule } from './policies.ts';

export interface FittedRule {
  readonly rule: Rule;
  readonly definition: ClassDefinition;
  /** The class and its descendants, without those of subdocuments. */
  readonly types: ReadonlySet<StoredName>;
  readonly mask: Mask;
  /** The fields that its `set` gives a value. */
  readonly forced: ReadonlySet<StoredName>;
}

interface Fit {
  readonly rules: readonly FittedRule[];
  readonly problems: readonly string[];
}

const fits = new WeakMap<Schema, WeakMap<Policy, Fit>>();

export const fittedRules = (schema: Schema, policy: Policy): readonly FittedRule[] =>
  fit(schema, policy).rules;

/** Why each rule that does not fit these classes does not. */
export const policyProblems = (policies: readonly Policy[], schema: Schema): string[] =>
  policies.flatMap((policy) => fit(schema, policy).problems);

function fit(schema: Schema, policy: Policy): Fit {
  const known = fits.getOrInsertComputed(schema, () => new WeakMap());
  return known.getOrInsertComputed(policy, () => {
    const [rules, problems] = [[] as FittedRule[], [] as string[]];
    for (const rule of policy.rules) {
      const fitted = orRefusal(() => fitRule(schema, rule));
      if (fitted instanceof VarveError) problems.push(fitted.message);
      else rules.push(fitted);
    }
    return { rules, problems };
  });
}

function fitRule(schema: Schema, rule: Rule): FittedRule {
  const { place, className } = rule;
  const definition = findClass(schema, className);
  if (!definition) {
    const names = [...schema.classes.values()].map(({ name }) => name);
    throw unknown(place, 'class', className, names);
  }
  if (definition.subdocument)
    throw refusal(place, `${className} is a subdocument, which its holder's rule covers`);
  const reader = new ConditionReader(schema);
  if (rule.where) reader.filter(definition, rule.where, `${place}.where`);
  if (rule.check) reader.filter(definition, rule.check, `${place}.check`);
  const set = reader.values(definition, rule.set ?? {}, `${place}.set`);
  const forced = storedNamesOf(set.keys());
  const covered = [definition, ...definition.descendants].filter(({ subdocument }) => !subdocument);
  const types = storedNamesOf(covered);
  return { rule, definition, types, forced, mask: readMask(schema, definition, rule) };
}
