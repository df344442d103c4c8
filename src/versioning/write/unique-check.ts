/** Unique constraints. As in SQL, a document that lacks one of the fields clashes with none. */
import type { Violation } from '../../common/errors.ts';
import { printCanonical } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import type { Body } from '../../model/document.ts';
import { show } from '../../model/report.ts';
import {
  concreteClasses,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../../model/schema.ts';
import { idIri, type StoredId, type StoredName } from '../../model/stored-iri.ts';
import { hasValues } from '../../query/has-values.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';
import { select } from '../../query/select.ts';
import { decodeText, encodeText } from '../../store/bytes.ts';
import { hashOf } from '../../store/hash.ts';
import { Spool } from '../../store/spool.ts';
import type { Draft } from './draft.ts';

/** Once this share of the database has changed, one pass over the class beats a search for each. */
const SEARCH_UP_TO_SHARE = 0.05;

interface Constraint {
  /** Equal for constraints that ask the same of the same documents. */
  readonly signature: string;
  readonly classes: readonly ClassDefinition[];
  readonly types: ReadonlySet<StoredName>;
  readonly fields: readonly Field[];
}

export class UniqueCheck {
  readonly #draft: Draft;
  readonly #source: LayerSource;
  readonly #maxSearches: number;
  /** The documents whose values are new, or `all` if the whole class is to be checked. */
  readonly #work = new Map<Constraint, Map<StoredId, readonly Json[]> | 'all'>();

  constructor(draft: Draft, source: LayerSource, documentCount: number) {
    this.#draft = draft;
    this.#source = source;
    this.#maxSearches = documentCount * SEARCH_UP_TO_SHARE;
    const held = new Set(constraintsOf(draft.base.schema).map(({ signature }) => signature));
    for (const constraint of constraintsOf(source.schema)) {
      this.#work.set(constraint, held.has(constraint.signature) ? new Map() : 'all');
    }
  }

  note(changes: readonly DocumentChange[]): void {
    for (const [constraint, changed] of this.#work) {
      if (changed === 'all') continue;
      for (const { id, before, after } of changes) {
        const values = getValues(constraint, after);
        if (!values) continue;
        const old = getValues(constraint, before);
        if (!old || printCanonical(old) !== printCanonical(values)) changed.set(id, values);
      }
      if (changed.size > this.#maxSearches) this.#work.set(constraint, 'all');
    }
  }

  async check(): Promise<void> {
    for (const [constraint, changed] of this.#work) {
      await (changed === 'all' ? this.#checkAll(constraint) : this.#checkEach(constraint, changed));
    }
  }

  async #checkEach(constraint: Constraint, changed: Map<StoredId, readonly Json[]>): Promise<void> {
    const { classes, fields } = constraint;
    for (const [id, values] of changed) {
      const equals = (
        await select(this.#source, { classes, filter: hasValues(fields, values) })
      ).filter(
        ({ body }) => printCanonical(getValues(constraint, body)!) === printCanonical(values),
      );
      const holder = equals.find((one) => !changed.has(one.id)) ?? equals[0]!;
      if (holder.id !== id) this.#report(constraint, id, holder.id, values);
      await this.#draft.settle();
    }
  }

  #checkAll(constraint: Constraint): Promise<void> {
    return this.#source.withHoldersOf(constraint.types, async (batches) => {
      const holders = new Spool();
      try {
        for await (const documents of batches) {
          for (const { id, body } of documents) {
            const values = getValues(constraint, body);
            if (!values) continue;
            const key = hashOf(printCanonical(values));
            const holder = holders.get(key);
            if (holder === undefined) holders.set(key, encodeText(id));
            else await this.#reportNewcomer(constraint, id, decodeText(holder) as StoredId, values);
          }
          await holders.settle();
          await this.#draft.settle();
        }
      } finally {
        holders.clear();
      }
    });
  }

  /** Reports a clash on whichever of the two documents did not have the values before. */
  async #reportNewcomer(constraint: Constraint, a: StoredId, b: StoredId, values: readonly Json[]) {
    const [before] = await this.#draft.base.source.layer.getMany([a]);
    const hadThem =
      printCanonical(getValues(constraint, before) ?? null) === printCanonical(values);
    this.#report(constraint, hadThem ? b : a, hadThem ? a : b, values);
  }

  #report({ fields }: Constraint, id: StoredId, holder: StoredId, values: readonly Json[]): void {
    const { context } = this.#source.schema;
    const held = fields.map(({ name }, index) => `${name} ${show(values[index])}`).join(' and ');
    const violation: Violation = {
      code: 'unique_constraint_violation',
      documentId: idIri(id),
      path: [fields[0]!.name],
      message: `${context.compressId(id)}: ${held} must be unique, but ${context.compressId(holder)} has the same`,
    };
    this.#draft.report([violation]);
  }
}

function getValues({ types, fields }: Constraint, body: Body | undefined): Json[] | undefined {
  if (!body || !types.has(body['@type'])) return undefined;
  const values = fields.map(({ key }) => body[key]);
  return values.every((value) => value !== undefined) ? values : undefined;
}

const constraintsBySchema = new WeakMap<Schema, Constraint[]>();

function constraintsOf(schema: Schema): Constraint[] {
  let constraints = constraintsBySchema.get(schema);
  constraints ??= [...schema.classes.values()].flatMap((definition) =>
    definition.unique.map((fields) => {
      const classes = concreteClasses(definition);
      const types = classes.map(({ storedName }) => storedName);
      const signature = JSON.stringify([types, fields.map(({ key }) => key)]);
      return { signature, classes, types: new Set(types), fields };
    }),
  );
  constraintsBySchema.set(schema, constraints);
  return constraints;
}
