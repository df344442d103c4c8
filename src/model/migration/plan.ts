/** The operations of a migration: the keys that each takes, and what it does. */
import { LRUCache } from 'lru-cache';
import { DetailedError } from '../../common/detailed-error.ts';
import { orRefusal, VarveError } from '../../common/errors.ts';
import { printCanonical } from '../../json/print.ts';
import { isJsonObject, type Json } from '../../json/value.ts';
import { show } from '../report.ts';
import type { Schema } from '../schema.ts';
import { Operation } from './operation.ts';
import {
  changeKey,
  createClass,
  deleteClass,
  expandEnum,
  makeAbstract,
  moveClass,
  replacePart,
  setMarker,
} from './operations/classes.ts';
import { replaceContext } from './operations/context.ts';
import { changeParents } from './operations/parents.ts';
import {
  castProperty,
  createProperty,
  deleteProperty,
  moveProperty,
  upcastProperty,
} from './operations/properties.ts';
import { getRunnable, kindOf } from './recorded.ts';
import { type Effect, type MigrationStep, toStep } from './step.ts';

export type { MigrationStep };

type Row = readonly [
  plan: (operation: Operation) => Effect,
  required: string[],
  optional?: string[],
];

const OPERATIONS = new Map<Json | undefined, Row>([
  ['CreateClass', [createClass, ['class_document']]],
  ['DeleteClass', [deleteClass, ['class']]],
  ['MoveClass', [moveClass, ['from', 'to']]],
  ['ReplaceClassMetadata', [replacePart('metadata'), ['class', 'metadata']]],
  ['ReplaceClassDocumentation', [replacePart('documentation'), ['class', 'documentation']]],
  ['Abstract', [makeAbstract, ['class']]],
  ['NotAbstract', [setMarker('@abstract', false), ['class']]],
  ['Unfoldable', [setMarker('@unfoldable', true), ['class']]],
  ['NotUnfoldable', [setMarker('@unfoldable', false), ['class']]],
  ['ExpandEnum', [expandEnum, ['enum', 'values']]],
  ['CreateClassProperty', [createProperty, ['class', 'property', 'type'], ['default']]],
  ['DeleteClassProperty', [deleteProperty, ['class', 'property']]],
  ['MoveClassProperty', [moveProperty, ['class', 'from', 'to']]],
  ['UpcastClassProperty', [upcastProperty, ['class', 'property', 'type']]],
  ['CastClassProperty', [castProperty, ['class', 'property', 'type'], ['default']]],
  ['ChangeKey', [changeKey, ['class', 'key'], ['fields']]],
  ['ChangeParents', [changeParents, ['class', 'parents'], ['properties']]],
  ['ReplaceContext', [replaceContext, ['context']]],
]);

/** Throws `BAD_INPUT` or a `SchemaViolationError` if the operation is malformed or impossible. */
export function planMigration(schema: Schema, input: Json): MigrationStep {
  const row = isJsonObject(input) ? OPERATIONS.get(input['@type']) : undefined;
  if (!isJsonObject(input) || !row) {
    const known = ([...OPERATIONS.keys()] as string[]).join(', ');
    const message = `Expected a migration operation whose @type is one of ${known}, got ${show(input)}`;
    // TerminusDB names this operation, and does not run it either.
    const isNamed = kindOf(input) === 'ChangeCollection';
    const reason = isNamed ? 'operation_not_implemented' : 'unknown_schema_migration_operation';
    throw new DetailedError('BAD_INPUT', message, { reason, operation: input });
  }
  const [plan, required, optional = []] = row;
  const operation = new Operation(schema, input);
  const keys = [...required, ...optional];
  const missing = required.find((key) => input[key] === undefined);
  if (missing) operation.refuse(`"${missing}" is missing`);
  const unknown = Object.keys(input).find((key) => key !== '@type' && !keys.includes(key));
  if (unknown !== undefined)
    operation.refuse(`it takes ${keys.join(', ')}, but not ${show(unknown)}`);
  return toStep(schema, plan(operation));
}

/** A merge plans the same operations several times, and each plan compiles a schema. */
const plans = new LRUCache<string, MigrationStep | VarveError>({ max: 64 });
const schemaNumbers = new WeakMap<Schema, number>();
let schemaCount = 0;

/** For a recorded operation on another branch's schema. Gives the refusal if it does not apply there. */
export function planRecorded(schema: Schema, recorded: Json): MigrationStep | VarveError {
  if (!schemaNumbers.has(schema)) schemaNumbers.set(schema, ++schemaCount);
  const key = `${schemaNumbers.get(schema)} ${printCanonical(recorded)}`;
  const plan =
    plans.get(key) ??
    orRefusal(() => {
      const input = getRunnable(recorded);
      return input === undefined ? toStep(schema, { schema }) : planMigration(schema, input);
    });
  plans.set(key, plan);
  return plan;
}
