/** Checks `@metadata.varve` when definitions are written. */
import { isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import {
  checkValue,
  CONSTRAINT_KEYS,
  type ConstraintKey,
  constraintsOf,
  contradict,
  declaredConstraints,
  readConstraint,
} from '../constraints.ts';
import { type Default, defaultsOf, readDefault } from '../defaults.ts';
import { ValueReader } from '../input/value-reader.ts';
import { getField } from '../layout.ts';
import {
  DELETE_RULES,
  getLinkTarget,
  isBacklinkName,
  isDeleteRule,
  namedBacklinksOf,
} from '../link-settings.ts';
import { nearestName } from '../nearest-name.ts';
import { type Problem, Report, show } from '../report.ts';
import { type ClassDefinition, type Field, isSubclass, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import { readSearchSetting } from './search-settings.ts';
import { isIndexOfTime, isMergeRule, MERGE_RULES, partOf, readIndex } from './settings.ts';

const CODE = 'invalid_varve_metadata';

interface Subject {
  readonly schema: Schema;
  readonly definition: ClassDefinition;
  readonly field: Field;
}

/** Returns what is wrong with one setting, if anything. */
type SettingCheck = (setting: Json, subject: Subject) => string | undefined;

const CHECKS: Record<string, SettingCheck> = {
  merge: checkMerge,
  search: checkSearch,
  default: checkDefault,
  ...Object.fromEntries(CONSTRAINT_KEYS.map((key) => [key, constraintCheck(key)])),
  backlink: checkBacklink,
  onDelete: checkOnDelete,
};

/** `key` is the definition's key in the schema, which may be the context's. */
export function problemsInSettings(schema: Schema, key: string): Problem[] {
  const settings = partOf(schema.definitions.get(key)?.['@metadata'], 'varve');
  if (settings === undefined) return [];
  const definition = schema.classes.get(key as StoredName)!;
  const report = new Report();
  report.path.push('@metadata', 'varve');
  forEachKey(settings, definition ? ['fields', 'indexes'] : [], report, (part, fields) => {
    if (part === 'indexes') return checkIndexes(schema, definition, fields, report);
    const names = [...definition.fields.values()].map(({ name }) => name);
    const spell = (written: string) => getField(schema, definition, written)?.name ?? written;
    const checkOne = (name: string, one: Json) =>
      checkField({ schema, definition, field: getField(schema, definition, name)! }, one, report);
    forEachKey(fields, names, report, checkOne, spell);
  });
  return report.problems;
}

function checkIndexes(schema: Schema, definition: ClassDefinition, indexes: Json, report: Report) {
  if (!isJsonArray(indexes)) return report.expected(CODE, 'a list of lists of properties', indexes);
  for (const [at, written] of indexes.entries()) {
    if (isIndexOfTime(schema, definition, written)) continue;
    const read = readIndex(schema, definition, written);
    if (typeof read === 'string') report.within(at, () => report.add(CODE, read));
  }
}

function checkField(subject: Subject, settings: Json, report: Report): void {
  forEachKey(settings, Object.keys(CHECKS), report, (key, setting) => {
    const problem = CHECKS[key]!(setting, subject);
    if (problem !== undefined) report.add(CODE, problem);
  });
}

function checkMerge(rule: Json, { field }: Subject) {
  if (!isMergeRule(rule)) return unknown('rule', rule, Object.keys(MERGE_RULES));
  const { suits, needs } = MERGE_RULES[rule];
  return suits(field) ? undefined : `"${rule}" is for a property that holds ${needs}`;
}

function checkSearch(setting: Json, { field }: Subject) {
  const read = readSearchSetting(setting, field);
  return typeof read === 'string' ? read : undefined;
}

function checkDefault(setting: Json, subject: Subject) {
  const read = readDefault(setting, subject.field);
  return typeof read === 'string' ? read : misfitOf(read, subject);
}

/** Why a default is no value of its field, under the field's constraints. */
function misfitOf(given: Default, { schema, definition, field }: Subject): string | undefined {
  const reader = new ValueReader(schema);
  const value = reader.field(given.make(new Date().toISOString()), field);
  // Whether the time lies within a bound depends on the day of the write.
  const constraints = (constraintsOf(schema, definition).get(field) ?? []).filter(
    ({ key }) => !given.isGenerated || key.endsWith('Length'),
  );
  if (reader.problems.length === 0) checkValue(value, field, constraints, reader);
  return reader.problems[0]?.text;
}

function constraintCheck(key: ConstraintKey): SettingCheck {
  return (setting, subject) => {
    const { schema, definition, field } = subject;
    const read = readConstraint(key, setting, field);
    if (typeof read === 'string') return read;

    const declared = declaredConstraints(schema, definition).get(field)!;
    const opposite = declared.find((other) => contradict(read, other));
    if (opposite)
      return `no value can meet both this and "${opposite.key}": ${show(opposite.setting)}`;

    // The class's own default is reported in its own place.
    const inherited = defaultsOf(schema, definition).get(field);
    const own = partOf(partOf(partOf(definition.metadata, 'varve'), 'fields'), field.name);
    const misfit =
      inherited && partOf(own, 'default') === undefined && misfitOf(inherited, subject);
    return misfit ? `the inherited default does not fit: ${misfit}` : undefined;
  };
}

function checkBacklink(name: Json, { schema, definition, field }: Subject) {
  const target = getLinkTarget(field);
  if (!target) return '"backlink" is for a property that links to documents';
  if (!isBacklinkName(name))
    return `expected a letter, then letters, digits or "_", got ${show(name)}`;
  const holders = [target, ...target.descendants];
  const holder = holders.find((one) => getField(schema, one, name));
  if (holder) return `${holder.name} already has a property ${show(name)}`;
  const other = namedBacklinksOf(schema).find(
    (link) =>
      link.name === name &&
      holders.some((one) => isSubclass(one, link.target)) &&
      !(isSubclass(definition, link.from) && link.field.storedName === field.storedName),
  );
  return other && `${other.from.name}.${other.field.name} has the same backlink`;
}

function checkOnDelete(rule: Json, { field }: Subject) {
  if (!isDeleteRule(rule)) return unknown('rule', rule, DELETE_RULES);
  return getLinkTarget(field) ? undefined : '"onDelete" is for a property that links to documents';
}

function forEachKey(
  holder: Json,
  known: readonly string[],
  report: Report,
  check: (key: string, value: Json) => void,
  spell = (written: string) => written,
): void {
  if (!isJsonObject(holder)) return report.expected(CODE, 'an object', holder);
  for (const [key, value] of Object.entries(holder)) {
    report.within(key, () =>
      known.includes(spell(key)) ? check(key, value) : report.add(CODE, unknown('key', key, known)),
    );
  }
}

function unknown(what: string, found: Json, known: readonly string[]): string {
  const nearest = nearestName(typeof found === 'string' ? found : '', known);
  const advice = nearest === undefined ? 'none belongs here' : `did you mean ${show(nearest)}?`;
  return `unknown ${what} ${show(found)}; ${advice}`;
}
