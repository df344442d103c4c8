/** The rules that hold for one user's writes to one branch, and what they force. */
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import type { FieldKey } from '../model/document.ts';
import { ValueReader } from '../model/input/value-reader.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import { fittedRules } from './fit.ts';
import { readPolicies, type Policy } from './policies.ts';
import { Ruleset, Scope, type Grant } from './ruleset.ts';
import type { WriteAction } from './write-shape.ts';

export interface WriteRules {
  /** The policies that allow writing, or proposing. */
  readonly writes: Scope;
  /** Those that allow reading the branch. Undefined if a capability does. */
  readonly reads: Scope | undefined;
}

export interface WriteGrant extends Grant {
  /** The values of `set`, as they are stored. */
  readonly values: ReadonlyMap<FieldKey, Json | undefined>;
}

const readingAll = new WeakMap<Schema, Policy>();

/** A capability to read counts as a policy that opens every class. */
export function readScopeOf({ reads, writes }: WriteRules, schema: Schema): Scope {
  if (reads) return reads;
  const all = readingAll.getOrInsertComputed(schema, () => {
    const classes = Object.fromEntries(
      [...schema.classes.values()].map(({ name }) => [name, { read: {} }]),
    );
    return readPolicies([{ name: 'capability', who: 'anyone', branches: {}, classes }])[0]!;
  });
  const { subject, policies } = writes.ruleset;
  return new Scope(new Ruleset(subject, [...policies, all]), [all]);
}

/** The grants for one action on exactly one class, and why the other rules for it match nothing. */
export function writeGrantsOf(scope: Scope, schema: Schema, action: WriteAction, type: StoredName) {
  const [grants, problems] = [[] as WriteGrant[], [] as string[]];
  for (const fitted of scope.policies.flatMap((policy) => fittedRules(schema, policy))) {
    if (fitted.rule.action !== action || !fitted.types.has(type)) continue;
    const grant = scope.ruleset.bind(schema, fitted);
    if (grant instanceof VarveError) {
      problems.push(grant.message);
      continue;
    }
    const reader = new ValueReader(schema);
    const { fields } = schema.classes.get(type)!;
    const values = new Map(
      Array.from(grant.set, ([{ key, storedName }, input]) => [
        key,
        reader.field(input, fields.get(storedName)!),
      ]),
    );
    if (reader.problems.length === 0) grants.push({ ...grant, values });
    else problems.push(`In ${fitted.rule.place}.set: ${reader.problems[0]!.text}`);
  }
  return { grants, problems };
}
