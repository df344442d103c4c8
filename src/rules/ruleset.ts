/** The policies that apply to one user, and what they give that user on a branch. */
import { orRefusal, VarveError } from '../common/errors.ts';
import type { Json, JsonObject } from '../json/value.ts';
import type { Field, Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { EVERYTHING } from '../query/filter.ts';
import type { Filter } from '../query/source.ts';
import { matchesBranch } from './branch-pattern.ts';
import { ConditionReader } from './conditions.ts';
import { fittedRules, type FittedRule } from './fit.ts';
import type { BranchRight, Policy, RuleAction } from './policies.ts';
import type { Subject } from './subject.ts';

/** A rule with the user's claims filled in. Its filters are for the state itself, with nothing hidden. */
export interface Grant extends FittedRule {
  readonly where: Filter;
  readonly check: Filter;
  /** As a document's input has them. */
  readonly set: ReadonlyMap<Field, Json>;
}

/** A user's requests with one token have the same claims object, and so share its grants. */
const grantsByClaims = new WeakMap<JsonObject, Map<string, Grants>>();

type Grants = WeakMap<FittedRule, Grant | VarveError>;

export class Ruleset {
  readonly subject: Subject;
  /** All whose `who` matches the user. They decide the user's classes, which are the same on every branch. */
  readonly policies: readonly Policy[];
  readonly #grants: Grants;

  constructor(subject: Subject, policies: readonly Policy[]) {
    this.subject = subject;
    this.policies = policies;
    this.#grants = grantsByClaims
      .getOrInsertComputed(subject.claims, () => new Map())
      .getOrInsertComputed(subject.name, () => new WeakMap());
  }

  /** The policies that give this right on any of these branches. Only their classes count there. */
  scope(right: BranchRight, ...names: readonly string[]): Scope {
    const gives = ({ pattern, rights }: Policy['branches'][number]) =>
      rights.has(right) && names.some((name) => matchesBranch(pattern, this.subject, name));
    return new Scope(
      this,
      this.policies.filter(({ branches }) => branches.some(gives)),
    );
  }

  /** The error says why the rule matches nothing for this user, as when a claim is missing. */
  bind(schema: Schema, fitted: FittedRule): Grant | VarveError {
    return this.#grants.getOrInsertComputed(fitted, () => {
      const { definition, rule } = fitted;
      const reader = new ConditionReader(schema, this.subject);
      const read = (key: 'where' | 'check') =>
        rule[key] ? reader.filter(definition, rule[key], `${rule.place}.${key}`) : EVERYTHING;
      return orRefusal(() => {
        const set = reader.values(definition, rule.set ?? {}, `${rule.place}.set`);
        return { ...fitted, where: read('where'), check: read('check'), set };
      });
    });
  }
}

export class Scope {
  readonly ruleset: Ruleset;
  readonly policies: readonly Policy[];

  constructor(ruleset: Ruleset, policies: readonly Policy[]) {
    this.ruleset = ruleset;
    this.policies = policies;
  }

  get isEmpty(): boolean {
    return this.policies.length === 0;
  }

  /** Equal for two scopes of one user only if they have the same policies. */
  get key(): string {
    return this.policies.map(({ key }) => key).join();
  }

  /** The grants for one action on documents of exactly this class, or of any class. They add up. */
  grants(schema: Schema, action: RuleAction, type?: StoredName): Grant[] {
    const grants: Grant[] = [];
    for (const policy of this.policies) {
      for (const fitted of fittedRules(schema, policy)) {
        if (fitted.rule.action !== action || (type && !fitted.types.has(type))) continue;
        const grant = this.ruleset.bind(schema, fitted);
        if (!(grant instanceof VarveError)) grants.push(grant);
      }
    }
    return grants;
  }
}
