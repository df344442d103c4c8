/**
 * Finds the class of an input object. Without `@type`, exactly one candidate must fit in full.
 *
 * Each object is tried against each class at most once, so nesting does not multiply the work.
 */
import type { Json, JsonObject } from '../../json/value.ts';
import { getClassNamed, getField } from '../layout.ts';
import { listNames, type Report, show } from '../report.ts';
import { type ClassDefinition, concreteClasses, isSubclass, type Schema } from '../schema.ts';
import type { StoredId } from '../stored-iri.ts';
import { BodyReader, DOCUMENT_KEYWORDS } from './body-reader.ts';

const NO_UNIQUE_TYPE = 'no_unique_type_for_document';

export class Inference {
  readonly #schema: Schema;
  readonly #trials = new WeakMap<JsonObject, Map<ClassDefinition, boolean>>();
  readonly #candidates = new Map<ClassDefinition | undefined, ClassDefinition[]>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  /**
   * `range` is undefined at the top level. If only one class has the input's properties, that one
   * is returned even if it does not fit, so that reading it says why.
   */
  getClass(input: JsonObject, range: ClassDefinition | undefined, report: Report) {
    const written = input['@type'] ?? undefined;
    return written === undefined
      ? this.#infer(input, range, report)
      : this.#named(written, range, report);
  }

  fits(input: JsonObject, definition: ClassDefinition): boolean {
    const trials = this.#trials.getOrInsertComputed(input, () => new Map());
    return trials.getOrInsertComputed(definition, () => {
      const trial = new TrialReader(this.#schema, this);
      trial.body(input, definition);
      return trial.problems.length === 0;
    });
  }

  #named(written: Json, range: ClassDefinition | undefined, report: Report) {
    const definition =
      typeof written === 'string' ? getClassNamed(this.#schema, written) : undefined;
    if (!definition) {
      return report.expected(
        'ascribed_type_does_not_exist',
        'a class of the schema',
        written,
        '@type',
      );
    }
    if (!range || isSubclass(definition, range)) return definition;
    const expected = `${range.name} or a class that inherits from it`;
    return report.expected('ascribed_type_not_subsumed', expected, written, '@type');
  }

  #infer(input: JsonObject, range: ClassDefinition | undefined, report: Report) {
    let candidates = this.#concreteIn(range);
    if (range && candidates.length === 1) return candidates[0];
    if (!range && !('@linked-by' in input)) {
      candidates = candidates.filter(({ subdocument }) => !subdocument);
    }

    const names = Object.keys(input).filter((name) => !DOCUMENT_KEYWORDS.has(name));
    const possible = candidates.filter((candidate) =>
      names.every((name) => getField(this.#schema, candidate, name)),
    );
    if (possible.length === 1) return possible[0];
    const fitting = possible.filter((candidate) => this.fits(input, candidate));
    if (fitting.length === 1) return fitting[0];

    const namesOf = (classes: readonly ClassDefinition[]) =>
      listNames(classes.map(({ name }) => name));
    let reason = `no class${range ? ` within ${range.name}` : ''} has all the properties of`;
    if (possible.length > 0) reason = `none of ${namesOf(possible)} fits`;
    if (fitting.length > 0) reason = `each of ${namesOf(fitting)} fits`;
    return report.add(NO_UNIQUE_TYPE, `expected a @type, since ${reason} ${show(input)}`);
  }

  #concreteIn(range: ClassDefinition | undefined): ClassDefinition[] {
    let candidates = this.#candidates.get(range);
    if (!candidates) {
      candidates = range
        ? concreteClasses(range)
        : [...this.#schema.classes.values()].filter(({ abstract }) => !abstract);
      this.#candidates.set(range, candidates);
    }
    return candidates;
  }
}

/**
 * Tests whether one object fits a class. For nested objects it uses the results that are cached.
 */
class TrialReader extends BodyReader {
  #count = 0;

  protected nested(input: JsonObject, definition: ClassDefinition): Json | undefined {
    if (this.inference.fits(input, definition)) return `nested/${this.#count++}`;
    return this.add(NO_UNIQUE_TYPE, `it does not fit ${definition.name}`);
  }

  protected reference(name: string): StoredId {
    return `reference/${name}` as StoredId;
  }
}
