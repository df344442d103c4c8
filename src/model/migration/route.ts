/** Recorded operations, planned one after the other on a schema that they were not written for. */
import { VarveError } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { storedNamesOf, type ClassDefinition, type Field, type Schema } from '../schema.ts';
import type { StoredName } from '../stored-iri.ts';
import { planRecorded } from './plan.ts';
import { getRunnable, kindOf } from './recorded.ts';
import type { Keep, MigrationStep, Succession } from './step.ts';

export interface RouteStep extends MigrationStep {
  readonly keep: Keep;
  /** The classes, as they are afterwards, whose documents may have other ids than before. */
  readonly moved: ReadonlySet<ClassDefinition>;
}

const RENAMING = new Set<Json | undefined>(['MoveClass', 'MoveClassProperty', 'ReplaceContext']);

export class Route implements Succession {
  readonly from: Schema;
  readonly schema: Schema;
  /** Those that rewrite documents. An operation that does not apply is left out. */
  readonly steps: RouteStep[] = [];
  /** The classes, by their last names, whose new ids follow from content and not from the old ids. */
  readonly rekeyed: ReadonlySet<StoredName>;
  /** Whether a key now reads properties that could be edited before, or gives ids that nothing reads. */
  readonly changesKeys: boolean;
  /** Whether an operation removes documents. */
  readonly removes: boolean;
  readonly #all: MigrationStep[] = [];
  readonly #schemas: Schema[] = [];

  constructor(from: Schema, operations: readonly Json[]) {
    let schema = from;
    let created = new Set<Field>();
    let rekeyed = new Set<ClassDefinition>();
    let changesKeys = false;
    for (const [position, operation] of operations.entries()) {
      this.#schemas.push(schema);
      const step = planRecorded(schema, operation);
      if (step instanceof VarveError || step.schema === schema) continue;
      const kind = kindOf(getRunnable(operation));
      const keep = { position, created };
      const newlyRekeyed = RENAMING.has(kind) ? [] : rekeyedBy(step);
      if (step.types.size > 0)
        this.steps.push({ ...step, keep, moved: movedBy(step, kind, newlyRekeyed) });
      this.#all.push(step);
      changesKeys ||= kind === 'ChangeKey' && newlyRekeyed.length > 0;
      rekeyed = new Set([
        ...[...rekeyed].flatMap((one) => step.followClass(one) ?? []),
        ...newlyRekeyed,
      ]);
      created = createdAfter(step, created);
      schema = step.schema;
    }
    this.from = from;
    this.removes = this.steps.some((step) => step.removes);
    this.schema = schema;
    this.changesKeys = changesKeys;
    const dependent = rekeyed.size > 0 ? keyedByLinks(schema) : [];
    this.rekeyed = storedNamesOf([...rekeyed, ...dependent]);
  }

  /** The schema that the operation at `position` found. */
  schemaAt(position: number): Schema {
    return this.#schemas[position]!;
  }

  readonly followClass = (definition: ClassDefinition): ClassDefinition | undefined =>
    this.#all.reduce<ClassDefinition | undefined>(
      (one, step) => one && step.followClass(one),
      definition,
    );

  readonly followField = (definition: ClassDefinition, field: Field): Field | undefined => {
    let [holder, current]: [ClassDefinition?, Field?] = [definition, field];
    for (const step of this.#all) {
      if (!holder || !current) return undefined;
      [holder, current] = [step.followClass(holder), step.followField(holder, current)];
    }
    return current;
  };
}

function createdAfter(step: MigrationStep, created: ReadonlySet<Field>): Set<Field> {
  const after = new Set(
    [...step.schema.classes.values()].flatMap(({ fields }) => [...fields.values()]),
  );
  for (const definition of step.from.classes.values()) {
    for (const field of definition.fields.values()) {
      if (!created.has(field)) after.delete(step.followField(definition, field)!);
    }
  }
  return after;
}

function rekeyedBy(step: MigrationStep): ClassDefinition[] {
  if (step.types.size === 0) return [];
  const spell = ({ key }: ClassDefinition) =>
    JSON.stringify([
      key.strategy,
      ...('fields' in key ? key.fields : []).map(({ key: name, family, range }) => [
        name,
        family.kind,
        range.kind === 'literal' ? range.datatype.name : range.kind,
      ]),
    ]);
  return [...step.from.classes.values()].flatMap((before) => {
    const after = step.followClass(before);
    if (!after || after.subdocument) return [];
    const isHashed =
      after.key.strategy === 'ValueHash' &&
      (step.types.has(before.storedName) || hasNodes(after.fields.values()));
    return isHashed || spell(before) !== spell(after) ? [after] : [];
  });
}

function movedBy(step: MigrationStep, kind: Json | undefined, rekeyed: readonly ClassDefinition[]) {
  // A key may hold the name of a class, a property or an enum, so any renaming may move an id.
  const renamed = [...step.types].flatMap((type) => {
    const before = step.from.classes.get(type);
    const after = before && step.followClass(before);
    if (!after || !RENAMING.has(kind)) return [];
    return kind !== 'MoveClassProperty' || after.key.strategy === 'ValueHash' ? [after] : [];
  });
  const hashed = keyedByLinks(step.schema).filter(({ key }) => key.strategy === 'ValueHash');
  const moved = [...rekeyed, ...renamed, ...hashed];
  return new Set(moved.length > 0 ? [...moved, ...keyedByLinks(step.schema)] : []);
}

const hasNodes = (fields: Iterable<Field>) =>
  [...fields].some(({ range }) => range.kind === 'class');

/** The properties that a class's ids are made from. */
export function keyFieldsOf({ key, fields }: ClassDefinition): readonly Field[] {
  if (key.strategy === 'ValueHash') return [...fields.values()];
  return 'fields' in key ? key.fields : [];
}

function keyedByLinks(schema: Schema): ClassDefinition[] {
  return [...schema.classes.values()].filter(
    (one) => !one.subdocument && hasNodes(keyFieldsOf(one)),
  );
}
