/** An upsert that finds its document by a unique constraint, and not by its id. */
import { VarveError } from '../common/errors.ts';
import { printCanonical } from '../json/print.ts';
import { isJsonObject, jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import { defaultsOf } from '../model/defaults.ts';
import { ValueReader } from '../model/input/value-reader.ts';
import { getField } from '../model/layout.ts';
import { listNames, show } from '../model/report.ts';
import {
  concreteClasses,
  storedNamesOf,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { hasValues } from '../query/has-values.ts';
import type { Inputs } from '../versioning/write/store-documents.ts';
import type { Transaction } from './transaction.ts';
import type { View } from './view.ts';

/** The constraints that hold for a class, each with the class that declares it. */
export const uniqueConstraintsOf = (definition: ClassDefinition) =>
  [definition, ...definition.ancestors].flatMap((owner) =>
    owner.unique.map((fields) => ({ owner, fields })),
  );

const INPUTS_PER_VIEW = 1000;

/** A view of the state so far in which to look for these values. */
type ViewFor = (values: readonly Json[]) => Promise<View>;

/**
 * For each input, replaces the document that has its values in the fields `on`, or else inserts it.
 * An id is undefined only for an invalid input, and then the commit will fail.
 */
export async function upsertOn(transaction: Transaction, inputs: Inputs, on: readonly string[]) {
  // A new view applies all edits first, which is costly. An old one serves until values repeat.
  const sought = new Set<string>();
  let view: View | undefined;
  const viewFor: ViewFor = async (values) => {
    const text = printCanonical(values);
    if (!view || sought.has(text) || sought.size === INPUTS_PER_VIEW) {
      view = await transaction.view();
      sought.clear();
    }
    sought.add(text);
    return view;
  };

  const ids: (StoredId | undefined)[] = [];
  for await (const input of inputs) {
    const match = isJsonObject(input) && (await findMatch(transaction, input, on, viewFor));
    const [id] = await (match
      ? transaction.store([{ ...input, '@id': idIri(match) }], { mode: 'upsert' })
      : transaction.store([input], { mode: 'insert' }));
    ids.push(id);
  }
  return ids;
}

/** An input that cannot be read matches nothing, so that inserting it reports why. */
async function findMatch(
  transaction: Transaction,
  input: JsonObject,
  on: readonly string[],
  viewFor: ViewFor,
) {
  const { schema } = transaction;
  const reader = new ValueReader(schema);
  const definition = reader.getClass(input);
  if (!definition) return undefined;
  const { owner, fields } = requireConstraint(schema, definition, on);
  const values = fields.map(({ storedName }) => {
    const field = definition.fields.get(storedName)!;
    return reader.field(requireValue(schema, definition, field, input), field)!;
  });
  if (reader.problems.length > 0) return undefined;

  const view = await viewFor(values);
  const found = await view.list({
    classes: concreteClasses(owner),
    filter: hasValues(fields, values),
  });
  const match = found.find(({ body }) =>
    fields.every(({ key }, at) => jsonEquals(body[key], values[at])),
  );
  if (!match) return undefined;
  const has = `${schema.context.compressId(match.id)} has this ${listNames(on)}`;
  if (match.body['@type'] !== definition.storedName)
    throw new VarveError('ALREADY_EXISTS', `${has}, but its class is not ${definition.name}`);
  const submitted = input['@id'];
  if (typeof submitted === 'string' && (await transaction.resolveIds([submitted]))[0] !== match.id)
    throw new VarveError('ALREADY_EXISTS', `${has}, but the input has the id ${show(submitted)}`);
  return match.id;
}

function requireConstraint(schema: Schema, definition: ClassDefinition, on: readonly string[]) {
  const names = new Set(on.map((name) => getField(schema, definition, name)?.storedName));
  const constraints = uniqueConstraintsOf(definition);
  const found = constraints.find(
    ({ fields }) => names.symmetricDifference(storedNamesOf(fields)).size === 0,
  );
  if (found) return found;
  const known = constraints.map(({ fields }) => show(fields.map(({ name }) => name)));
  throw new VarveError(
    'BAD_INPUT',
    `${definition.name} has no unique constraint on ${show(on)}; it has ${listNames(known) || 'none'}`,
  );
}

function requireValue(
  schema: Schema,
  definition: ClassDefinition,
  field: Field,
  input: JsonObject,
) {
  const key = Object.keys(input).find((one) => getField(schema, definition, one) === field);
  const fallback = defaultsOf(schema, definition).get(field);
  const value = key === undefined && !fallback?.isGenerated ? fallback?.setting : input[key!];
  if (value !== undefined && value !== null) return value;
  throw new VarveError('BAD_INPUT', `An upsert on ${field.name} needs a value for it`);
}
