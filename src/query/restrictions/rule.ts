/** Compiles a restriction's rules against the schema, into tests that can bind variables. */
import type { Budget } from '../../common/budget.ts';
import { orRefusal, VarveError } from '../../common/errors.ts';
import { FIXED_LIMITS } from '../../common/limits.ts';
import {
  getOwn,
  isJsonArray,
  isJsonObject,
  withoutKey,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import type { Document } from '../../model/document.ts';
import { escapeIfCertain } from '../../model/escaped-ids.ts';
import { FILTER_OPERATORS, isOperator, type OperatorName } from '../../model/filter-operators.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import { getClass } from '../../model/members.ts';
import { show, type Report } from '../../model/report.ts';
import { isSubclass, type ClassDefinition, type Field, type Schema } from '../../model/schema.ts';
import type { Bytes } from '../../store/bytes.ts';
import { fieldValues, followField } from '../fields.ts';
import type { Source } from '../source.ts';
import { COMPARISONS, valueFilter } from '../value-filter.ts';
import { collationOf, textKey, valueKey } from '../value-key.ts';

/** What a rule is about. `key` compares as the value does; a document's is that of its id. */
export interface Subject {
  readonly key: Bytes;
  readonly value?: Json;
  readonly document?: Document;
}

export interface Match {
  readonly source: Source;
  readonly budget: Budget;
  readonly variables: ReadonlyMap<string, Subject>;
}

/**
 * Calls `next` with each binding of variables under which the rule holds, until it returns true.
 */
export type Rule = (subject: Subject, match: Match, next: Next) => Promise<boolean> | boolean;
type Next = (match: Match) => Promise<boolean> | boolean;

/** What is known of a subject from the schema: its class, or the field whose value it is. */
type Place = ClassDefinition | Field;

export const INVALID_RESTRICTION = 'invalid_restriction';

const test =
  (holds: (subject: Subject, match: Match) => boolean): Rule =>
  (subject, match, next) =>
    holds(subject, match) && next(match);

const NEVER = test(() => false);

export const subjectOf = (document: Document): Subject => ({ key: textKey(document.id), document });

export const everyRule = (rules: readonly Rule[]): Rule => {
  return (subject, start, next) => {
    const from = async (at: number, match: Match): Promise<boolean> => {
      await match.budget.step();
      return at === rules.length ? next(match) : rules[at]!(subject, match, (m) => from(at + 1, m));
    };
    return from(0, start);
  };
};

/** Each restriction has a compiler of its own, since its rules share their variables. */
export class RuleCompiler {
  readonly #schema: Schema;
  readonly #report: Report;
  readonly #variables = new Map<string, Place>();
  readonly #totals: { regexParts: number };

  /** `totals` is shared by all restrictions of the schema. */
  constructor(schema: Schema, report: Report, totals: { regexParts: number }) {
    this.#totals = totals;
    this.#schema = schema;
    this.#report = report;
  }

  rule(input: Json, place: Place): Rule {
    if (input === true) return everyRule([]);
    if (!isJsonObject(input)) return this.#expected('a rule, such as {"@eq": 1}', input);
    const variable = input['@with'];
    if (typeof variable === 'string') return this.#with(variable, withoutKey(input, '@with'));
    // Stored keys are sorted, so the order written cannot say that a binding comes before its use.
    const keys = Object.keys(input).sort(
      (a, b) => evaluationOrder(input, a) - evaluationOrder(input, b),
    );
    return everyRule(
      keys.map((key) => this.#report.within(key, () => this.#part(key, input, place))),
    );
  }

  rules(input: Json, place: Place): Rule[] {
    if (!isJsonArray(input)) return [this.#expected('a list of rules', input)];
    return input.map((one, at) => this.#report.within(at, () => this.rule(one, place)));
  }

  #part(key: string, rule: JsonObject, place: Place): Rule {
    const input = getOwn(rule, key)!;
    if (!key.startsWith('@') || key.includes(':')) return this.#field(key, input, place);
    const operator = key.slice(1);
    if (isOperator(operator)) {
      return this.#operator(operator, input, place, rule['@ignoreCase'] === true);
    }
    switch (key) {
      case '@ignoreCase':
        return typeof input === 'boolean' ? everyRule([]) : this.#expected('true or false', input);
      case '@and':
        return everyRule(this.rules(input, place));
      case '@or': {
        const rules = this.rules(input, place);
        return (subject, match, next) => some(rules, (one) => one(subject, match, next));
      }
      case '@var':
        return this.#bind(input, place);
      case '@with':
        if (!isJsonObject(input)) return this.#expected('the name of a variable', input);
        return everyRule(Object.entries(input).map(([name, inner]) => this.#with(name, inner)));
      case '@isa':
        return this.#isa(input, place);
      case '@when':
        return this.#implication(input, rule['@then'], place);
      case '@then':
        return '@when' in rule ? everyRule([]) : this.#refuse('@then needs @when');
      default:
        return this.#refuse(`${key} is not a keyword of rules`);
    }
  }

  #field(name: string, input: Json, place: Place): Rule {
    if (!isClass(place)) return this.#refuse(`the values of ${place.name} have no fields`);
    const field = [place, ...place.descendants].flatMap(
      (one) => getField(this.#schema, one, name) ?? [],
    )[0];
    if (!field) return this.#refuse(`${place.name} has no field ${show(name)}`);
    const members = async ({ document }: Subject, { source }: Match) =>
      membersOf(source, document!, field);
    if (input === null) {
      return async (subject, match, next) =>
        (await members(subject, match)).length === 0 && next(match);
    }
    const inner = this.rule(input, field.range.kind === 'class' ? field.range.class : field);
    return async (subject, match, next) =>
      some(await members(subject, match), (member) => inner(member, match, next));
  }

  #operator(operator: OperatorName, input: Json, place: Place, ignoreCase: boolean): Rule {
    const isVariable = isJsonObject(input) && '@var' in input;
    const isOnIds = isClass(place) || place.range.kind === 'foreign';
    if (ignoreCase && (isVariable || isOnIds)) {
      return this.#refuse('@ignoreCase does not apply to variables or ids');
    }
    if (isVariable) return this.#compareWithVariable(operator, input['@var']);
    const { needs, takesList } = FILTER_OPERATORS[operator];
    const operands = takesList && isJsonArray(input) ? input : [input];
    if (isOnIds) return this.#compareWithIds(operator, operands, place);
    const { range } = place;
    if (range.kind === 'enum' && needs !== 'text') {
      const unknown = operands.find((one) => !range.enum.values.includes(one as string));
      if (unknown !== undefined) return this.#expected(`a value of ${range.enum.name}`, unknown);
    }
    const { most } = FIXED_LIMITS.regexPartsInAll;
    if (operator === 'regex' && this.#totals.regexParts > most) {
      return this.#refuse(`the regexes of all restrictions may have ${most} parts`);
    }
    const filter = orRefusal(() => valueFilter(place, 'some', { [operator]: input, ignoreCase }));
    if (filter instanceof VarveError) return this.#refuse(filter.message);
    this.#totals.regexParts += filter.regexParts ?? 0;
    return test(({ value }) => filter.holds(value!));
  }

  #compareWithVariable(operator: OperatorName, name: Json | undefined): Rule {
    if (!isComparison(operator)) return this.#refuse(`@${operator} takes no variable`);
    if (typeof name !== 'string' || !this.#variables.has(name)) return this.#unbound(name);
    return test(({ key }, { variables }) => {
      const other = variables.get(name);
      return other !== undefined && COMPARISONS[operator](key, other.key);
    });
  }

  #compareWithIds(operator: OperatorName, operands: readonly Json[], place: Place): Rule {
    if (FILTER_OPERATORS[operator].needs === 'text') {
      return this.#refuse(`@${operator} does not apply to ids`);
    }
    const keys: Bytes[] = [];
    for (const operand of operands) {
      const id = typeof operand === 'string' ? this.#schema.context.getId(operand) : undefined;
      if (!id) return this.#expected('an id', operand);
      keys.push(textKey(isClass(place) ? escapeIfCertain([place, ...place.descendants], id) : id));
    }
    if (isComparison(operator)) return test(({ key }) => COMPARISONS[operator](key, keys[0]!));
    const listed = new Set(keys);
    return test(({ key }) => listed.has(key) === (operator === 'in'));
  }

  /** A second `@var` of one name asks for the same value. */
  #bind(name: Json, place: Place): Rule {
    if (typeof name !== 'string') return this.#expected('the name of a variable', name);
    const earlier = this.#variables.get(name);
    if (earlier && isClass(earlier) !== isClass(place)) {
      return this.#refuse(`${show(name)} cannot stand for both a document and a value`);
    }
    this.#variables.set(name, earlier ?? place);
    return (subject, match, next) => {
      const bound = match.variables.get(name);
      if (bound) return bound.key === subject.key && next(match);
      return next({ ...match, variables: new Map(match.variables).set(name, subject) });
    };
  }

  #with(name: string, input: Json): Rule {
    const place = this.#variables.get(name);
    if (!place) return this.#unbound(name);
    const inner = this.rule(input, place);
    return (_, match, next) => {
      const subject = match.variables.get(name);
      return subject !== undefined && inner(subject, match, next);
    };
  }

  #isa(name: Json, place: Place): Rule {
    if (!isClass(place)) return this.#refuse(`the values of ${place.name} have no class`);
    const wanted = typeof name === 'string' ? getClassNamed(this.#schema, name) : undefined;
    if (!wanted) return this.#expected('the name of a class', name);
    return test(({ document }) => {
      const actual = getClass(this.#schema, document!.body);
      return actual !== undefined && isSubclass(actual, wanted);
    });
  }

  #implication(when: Json, then: Json | undefined, place: Place): Rule {
    if (then === undefined) return this.#refuse('@when needs @then');
    const condition = this.rule(when, place);
    const both = everyRule([condition, this.rule(then, place)]);
    return async (subject, match, next) =>
      (await condition(subject, match, () => true)) ? both(subject, match, next) : next(match);
  }

  #unbound(name: Json | undefined): Rule {
    return this.#refuse(`no earlier rule binds the variable ${show(name)}`);
  }

  #expected(what: string, input: Json): Rule {
    return this.#refuse(`expected ${what}, got ${show(input)}`);
  }

  #refuse(text: string): Rule {
    this.#report.add(INVALID_RESTRICTION, text);
    return NEVER;
  }
}

const isClass = (place: Place): place is ClassDefinition => 'fields' in place;

const isComparison = (name: string): name is keyof typeof COMPARISONS =>
  Object.hasOwn(COMPARISONS, name);

/** Returns 1 for a part that reads a variable, so that it sorts after the parts that only bind. */
const evaluationOrder = (rule: JsonObject, key: string) =>
  Number(readsVariable(key, getOwn(rule, key)!));

function readsVariable(key: string, input: Json): boolean {
  if (key === '@with') return true;
  if (isJsonArray(input)) return input.some((one) => readsVariable('', one));
  if (!isJsonObject(input)) return false;
  if (key.startsWith('@') && isComparison(key.slice(1))) return '@var' in input;
  return Object.entries(input).some(([inner, value]) => readsVariable(inner, value));
}

async function membersOf(source: Source, document: Document, field: Field): Promise<Subject[]> {
  if (field.range.kind === 'class') {
    return (await followField(source, [document], field))[0]!.map(subjectOf);
  }
  const collation = collationOf(field);
  const values = fieldValues(source.schema, document, field);
  return values.map((value) => ({ key: valueKey(value, collation), value }));
}

async function some<Item>(items: readonly Item[], holds: (item: Item) => ReturnType<Rule>) {
  for (const item of items) if (await holds(item)) return true;
  return false;
}
