/**
 * Works out the migration that leads from one schema to another.
 *
 * Every operation must leave a valid schema, so their order matters: a key must change before its
 * field can go, and a class must exist before a range can name it. No order suits all cases, so the
 * differences are tried in rounds. What is refused in one round is tried again in the next.
 */
import { SchemaViolationError, VarveError } from '../../../common/errors.ts';
import { printCanonical } from '../../../json/print.ts';
import { jsonEquals } from '../../../json/value.ts';
import { Report } from '../../report.ts';
import type { Schema } from '../../schema.ts';
import { nameIri } from '../../stored-iri.ts';
import { planMigration, type MigrationStep } from '../plan.ts';
import { DETOURS, DIFFERENCES, moveNamespaces, type Candidate } from './differences.ts';
import { pendingRenames, toMoves } from './renames.ts';
import type { Rename, Target } from './target.ts';

export interface Derived {
  /** They lead as near to the target as operations can. What remains must change no value. */
  readonly steps: readonly Candidate[];
  /** The operations that were still refused in the last round, each with the reason. */
  readonly refusals: readonly string[];
}

/** `pause` is awaited before each attempt, since that compiles a schema. */
export async function deriveMigration(
  from: Schema,
  { schema: to, renames = [] }: Target,
  pause: () => Promise<void>,
): Promise<Derived> {
  const path = new Path(from, to, pause);
  await path.takeAll(moveNamespaces(from, to));
  // The owner of a renamed property goes by its new name, so classes are renamed first.
  await path.rename(renames.filter(({ owner }) => owner === undefined));
  await path.rename(renames.filter(({ owner }) => owner !== undefined));

  for (let hasMoved = true; hasMoved;) {
    path.refusals.clear();
    hasMoved = false;
    for (const differences of DIFFERENCES)
      if (await path.takeAll(differences(path.schema, to))) hasMoved = true;
    for (const detour of DETOURS) hasMoved ||= await path.takeAll(detour(path.schema, to));
  }
  const refusals = Array.from(path.refusals, ([summary, reason]) => `${summary}: ${reason}`);
  return { steps: path.steps, refusals };
}

class Path {
  schema: Schema;
  readonly steps: Candidate[] = [];
  /** Reasons by the summary of what was refused. */
  readonly refusals = new Map<string, string>();
  readonly #to: Schema;
  readonly #pause: () => Promise<void>;
  /** No operation runs twice, so the rounds end even where one undoes another. */
  readonly #taken = new Set<string>();

  constructor(from: Schema, to: Schema, pause: () => Promise<void>) {
    this.schema = from;
    this.#to = to;
    this.#pause = pause;
  }

  /** Returns whether any was taken. */
  async takeAll(candidates: Iterable<Candidate>): Promise<boolean> {
    const before = this.steps.length;
    for (const candidate of candidates) await this.#take(candidate);
    return this.steps.length > before;
  }

  /** A rename that is refused fails the whole, since the values would otherwise be dropped. */
  async rename(renames: readonly Rename[]): Promise<void> {
    for (const rename of pendingRenames(this.schema, this.#to, renames)) {
      for (const move of toMoves(this.schema, this.#to, rename)) {
        if (await this.#take(move)) continue;
        const [owner, report] = [rename.owner ?? rename.to, new Report()];
        report.add(
          'invalid_rename',
          this.refusals.get(move.summary)!,
          ...(rename.owner ? [rename.to] : []),
        );
        throw new SchemaViolationError(
          report.violations(owner, nameIri(this.#to.context.expandName(owner))),
        );
      }
    }
  }

  async #take(candidate: Candidate): Promise<boolean> {
    const text = printCanonical(candidate.operation);
    if (this.#taken.has(text)) return false;
    await this.#pause();
    let step: MigrationStep;
    try {
      step = planMigration(this.schema, candidate.operation);
    } catch (error) {
      if (!(error instanceof VarveError) || error.code === 'LIMIT_EXCEEDED') throw error;
      this.refusals.set(candidate.summary, error.message);
      return false;
    }
    if (hasSameDefinitions(this.schema, step.schema) || dropsWhatStays(step, this.#to))
      return false;
    this.#taken.add(text);
    this.steps.push(candidate);
    this.schema = step.schema;
    return true;
  }
}

/** The keys of the definitions in which two schemas differ. */
export function differingDefinitions(a: Schema, b: Schema): string[] {
  const keys = new Set([...a.definitions.keys(), ...b.definitions.keys()]);
  return [...keys].filter((key) => !jsonEquals(a.definitions.get(key), b.definitions.get(key)));
}

const hasSameDefinitions = (a: Schema, b: Schema) => differingDefinitions(a, b).length === 0;

/** A property that moves between a parent and its child would lose its values on the way. */
function dropsWhatStays(step: MigrationStep, to: Schema): boolean {
  return step.from.classes.values().some((before) => {
    const kept = to.classes.get(before.storedName);
    if (!kept || kept.abstract || !step.followClass(before)) return false;
    return before.fields
      .values()
      .some((field) => kept.fields.has(field.storedName) && !step.followField(before, field));
  });
}
