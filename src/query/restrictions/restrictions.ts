/** Named predicates on one class each, from `@metadata.restrictions` of the schema's context. */
import { UNLIMITED, type Budget } from '../../common/budget.ts';
import type { Violation } from '../../common/errors.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { CONTEXT_KEY } from '../../model/context.ts';
import type { Document } from '../../model/document.ts';
import { getClassNamed } from '../../model/layout.ts';
import { Report, show } from '../../model/report.ts';
import type { ClassDefinition, Schema } from '../../model/schema.ts';
import type { Source, Filter } from '../source.ts';
import { everyRule, INVALID_RESTRICTION, RuleCompiler, subjectOf } from './rule.ts';

export interface Restriction {
  readonly name: string;
  /** Only documents of exactly this class match. */
  readonly on: ClassDefinition;
  readonly description: string | undefined;
  readonly filter: Filter;
  /** Why the document matches, as `[{id, message, reason?, none_of?}]`; undefined if it does not. */
  explain(source: Source, document: Document, budget?: Budget): Promise<Json | undefined>;
}

/**
 * The evaluation of restrictions on one document. Results are cached, because restrictions may name
 * one another many times.
 */
interface Evaluation {
  readonly source: Source;
  readonly document: Document;
  readonly budget: Budget;
  readonly answers: Map<Compiled, JsonObject | undefined>;
}

type Explain = (evaluation: Evaluation) => Promise<JsonObject | undefined>;
type Compiled = Restriction & { readonly entry: Explain };

const KEYS = ['_id', '@type', '@on', '@comment', '@given', '@has', '@anyOf', '@noneOf'];

/** A restriction that names a later one compiles it by recursion, so the depth is limited. */
const MAX_DEPTH = 256;

const compiled = new WeakMap<Schema, RestrictionReader>();

/**
 * Returns the restrictions in the order written. Malformed ones, which no commit accepts, are left
 * out.
 */
export const restrictionsOf = (schema: Schema): readonly Restriction[] => read(schema).restrictions;

export const checkRestrictions = (schema: Schema): Violation[] =>
  read(schema).report.violations(CONTEXT_KEY);

const read = (schema: Schema) =>
  compiled.getOrInsertComputed(schema, () => new RestrictionReader(schema));

class RestrictionReader {
  readonly report = new Report();
  readonly restrictions: readonly Restriction[];
  readonly #schema: Schema;
  readonly #written = new Map<string, { input: JsonObject; at: number }>();
  readonly #done = new Map<string, Compiled | undefined>();
  readonly #open = new Set<string>();
  readonly #totals = { regexParts: 0 };

  constructor(schema: Schema) {
    this.#schema = schema;
    const { metadata } = schema.context;
    const inputs = (isJsonObject(metadata) && metadata['restrictions']) || [];
    this.report.path.push('@metadata', 'restrictions');
    if (isJsonArray(inputs)) inputs.forEach((input, at) => this.#note(input, at));
    else this.report.expected(INVALID_RESTRICTION, 'a list of restrictions', inputs);
    this.restrictions = [...this.#written.keys()].flatMap((name) => this.#get(name) ?? []);
  }

  #note(input: Json, at: number): void {
    const name = isJsonObject(input) ? input['_id'] : undefined;
    if (!isJsonObject(input) || typeof name !== 'string' || name === '') {
      this.report.expected(INVALID_RESTRICTION, 'an object whose _id is a name', input, at);
    } else if (this.#written.has(name)) {
      this.report.add(INVALID_RESTRICTION, `two restrictions are named ${show(name)}`, at);
    } else {
      this.#written.set(name, { input, at });
    }
  }

  #get(name: string): Compiled | undefined {
    if (!this.#done.has(name)) {
      const { input, at } = this.#written.get(name)!;
      const { path, problems } = this.report;
      const [above, known] = [path.splice(2, Infinity, at), problems.length];
      this.#open.add(name);
      const restriction = this.#compile(name, input);
      this.#open.delete(name);
      path.splice(2, Infinity, ...above);
      this.#done.set(name, problems.length === known ? restriction : undefined);
    }
    return this.#done.get(name);
  }

  #compile(name: string, input: JsonObject): Compiled | undefined {
    const { report } = this;
    for (const key of Object.keys(input).filter((key) => !KEYS.includes(key))) {
      report.add(INVALID_RESTRICTION, `a restriction has only the keys ${KEYS.join(', ')}`, key);
    }
    const { '@on': className, '@comment': comment, '@given': given = [] } = input;
    const on = typeof className === 'string' ? getClassNamed(this.#schema, className) : undefined;
    if (!on) return report.expected(INVALID_RESTRICTION, 'the name of a class', className, '@on');
    if (comment !== undefined && typeof comment !== 'string') {
      return report.expected(INVALID_RESTRICTION, 'a string', comment, '@comment');
    }

    const compiler = new RuleCompiler(this.#schema, report, this.#totals);
    const rule = everyRule([
      ...report.within('@given', () => compiler.rules(given, on)),
      report.within('@has', () => compiler.rule(input['@has'] ?? true, on)),
    ]);
    const anyOf = this.#members(input, '@anyOf');
    const noneOf = this.#members(input, '@noneOf');

    const entry: Explain = async (evaluation) => {
      const { source, document, budget } = evaluation;
      if (document.body['@type'] !== on.storedName) return undefined;
      const match = { source, budget, variables: new Map() };
      if (!(await rule(subjectOf(document), match, () => true))) return undefined;
      const reason = await firstEntry(anyOf, evaluation);
      if ((anyOf && !reason) || (await firstEntry(noneOf, evaluation))) return;
      return {
        id: name,
        message: comment ?? name,
        ...(reason && { reason }),
        ...(noneOf && { none_of: noneOf.map((other) => other.name) }),
      };
    };
    const ask = (source: Source, document: Document, budget = UNLIMITED) =>
      entry({ source, document, budget, answers: new Map() });
    const keep = async (source: Source, documents: readonly Document[], budget: Budget) => {
      const kept = [];
      for (const one of documents) if (await ask(source, one, budget)) kept.push(one);
      return kept;
    };
    return {
      name,
      on,
      description: comment,
      filter: { kind: 'custom', keep },
      explain: (...asked) => ask(...asked).then((found) => found && [found]),
      entry,
    };
  }

  #members(input: JsonObject, key: '@anyOf' | '@noneOf'): Compiled[] | undefined {
    const names = input[key];
    if (names === undefined) return undefined;
    if (!isJsonArray(names)) {
      return this.report.expected(INVALID_RESTRICTION, 'a list of restrictions', names, key);
    }
    return names.flatMap((name, at) => {
      const refuse = (text: string) =>
        this.report.add(INVALID_RESTRICTION, `${show(name)} ${text}`, key, at) ?? [];
      if (typeof name !== 'string' || !this.#written.has(name)) return refuse('is no restriction');
      if (this.#open.has(name)) return refuse('depends on itself');
      if (this.#open.size > MAX_DEPTH && !this.#done.has(name))
        return refuse(`lies more than ${MAX_DEPTH} restrictions deep`);
      return this.#get(name) ?? refuse('is not valid');
    });
  }
}

async function firstEntry(members: readonly Compiled[] = [], evaluation: Evaluation) {
  const { answers } = evaluation;
  for (const member of members) {
    if (!answers.has(member)) answers.set(member, await member.entry(evaluation));
    const entry = answers.get(member);
    if (entry) return entry;
  }
  return undefined;
}
