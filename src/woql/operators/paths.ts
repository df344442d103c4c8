/** `Path`: a row for each route, depth first. No route takes one step twice, so cycles end. */
import type { Term as Node, Triple } from '../../model/triples/triple.ts';
import {
  reversePattern,
  type PathPattern,
  type PathRepeat,
  type PathStep,
} from '../../query/path/pattern.ts';
import { sameTerm, visitEach, type TripleSource } from '../../query/triples/triple-source.ts';
import type { Budget } from '../budget.ts';
import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import type { Operator, Operators } from '../goal.ts';
import type { Flow } from '../machine.ts';
import { expand } from '../read-value.ts';
import { edge } from '../values/render.ts';
import { isFree, resolve, type Term } from '../values/term.ts';
import { lookUp } from './triples.ts';

const MAX_LEAST_REPEATS = 10_000;

const step =
  (backward: boolean) =>
  (clause: Clause): PathPattern => {
    const predicate = clause.has('predicate')
      ? expand(clause.place.context, clause.text('predicate'), '@schema')
      : undefined;
    return { kind: 'step', predicate, backward };
  };

function repeat(pattern: Clause, min: number, max: number): PathPattern {
  if (min > max || min > MAX_LEAST_REPEATS) {
    throw unusable(
      `A path cannot repeat from ${min} to ${max} times; from is at most to, and at most ${MAX_LEAST_REPEATS}`,
    );
  }
  return { kind: 'repeat', pattern: readPattern(pattern), min, max };
}

const PATTERNS: Record<string, (clause: Clause) => PathPattern> = {
  PathPredicate: step(false),
  InversePathPredicate: step(true),
  PathSequence: (clause) => ({
    kind: 'sequence',
    parts: clause.parts('sequence').map(readPattern),
  }),
  PathOr: (clause) => ({ kind: 'choice', parts: clause.parts('or').map(readPattern) }),
  PathPlus: (clause) => repeat(clause.part('plus'), 1, Infinity),
  PathStar: (clause) => repeat(clause.part('star'), 0, Infinity),
  PathTimes: (clause) => repeat(clause.part('times'), clause.count('from'), clause.count('to')),
};

const readPattern = (clause: Clause): PathPattern =>
  clause.choose(PATTERNS, 'a kind of path')(clause);

/** Undefined until a route from a free start has taken its first step. */
type Position = Term | undefined;
type Step = readonly [from: Node, predicate: string, to: Node];
type Arrive = (at: Position) => Flow;

class Walker {
  /** The steps so far, each as it was walked. */
  readonly route: Step[] = [];
  /** The same, by the text of where they began. */
  readonly #taken = new Map<string, Step[]>();
  readonly #source: TripleSource;
  readonly #budget: Budget;

  constructor(source: TripleSource, budget: Budget) {
    this.#source = source;
    this.#budget = budget;
  }

  async walk(pattern: PathPattern, from: Position, arrive: Arrive): Flow {
    await this.#budget.spend();
    if (pattern.kind === 'step') return this.#step(pattern, from, arrive);
    if (pattern.kind === 'repeat') return this.#repeat(pattern, 0, from, arrive);
    const { kind, parts } = pattern;
    if (kind === 'choice') return visitEach(parts, (part) => this.walk(part, from, arrive));
    const rest =
      (done: number): Arrive =>
      (at) =>
        done === parts.length ? arrive(at) : this.walk(parts[done]!, at, rest(done + 1));
    return rest(0)(from);
  }

  #step({ predicate, backward }: PathStep, at: Position, arrive: Arrive): Flow {
    const take = async (triple: Triple) => {
      const [from, to] = backward
        ? [triple.object, triple.subject]
        : [triple.subject, triple.object];
      const name = typeof from === 'string' ? from : from.text;
      const earlier = this.#taken.get(name) ?? [];
      const isRepeat = (one: Step) =>
        sameTerm(one[2], to) && one[1] === triple.predicate && sameTerm(one[0], from);
      if (earlier.some(isRepeat)) return true;
      const taken = [from, triple.predicate, to] as const;
      if (earlier.push(taken) === 1) this.#taken.set(name, earlier);
      this.route.push(taken);
      const goesOn = await arrive(to);
      this.route.pop();
      earlier.pop();
      if (earlier.length === 0) this.#taken.delete(name);
      return goesOn;
    };
    return lookUp(this.#source, backward ? [undefined, predicate, at] : [at, predicate], take);
  }

  async #repeat(repeat: PathRepeat, done: number, from: Position, arrive: Arrive): Flow {
    const { pattern, min, max } = repeat;
    if (done >= min && !(await arrive(from))) return false;
    if (done >= max) return true;
    const { length } = this.route;
    return this.walk(pattern, from, async (at) => {
      const isStuck = done >= min && this.route.length === length;
      return isStuck || this.#repeat(repeat, done + 1, at, arrive);
    });
  }
}

/** `view` decides which of the graph's triples are followed. */
export function following(view: (source: TripleSource) => TripleSource): Operator {
  return async (clause) => {
    const { machine } = clause;
    const subject = clause.value('subject');
    const forward = readPattern(clause.part('pattern'));
    const backward = reversePattern(forward);
    const [object, path] = [clause.value('object'), clause.optional('path')];
    const source = view(await clause.graphs.triples(clause.graphsRead()));
    return {
      run(next) {
        const isReversed = isFree(subject) && !isFree(object);
        const [start, end] = isReversed ? [object, subject] : [subject, object];
        const walker = new Walker(source, machine.budget);
        const { route } = walker;
        // Paths that start alike share those edges, which are then measured and shown once.
        const made: [Step, Term][] = [];
        const edgeOf = (step: Step, at: number) => {
          const [from, predicate, to] = step;
          if (made[at]?.[0] !== step)
            made[at] = [step, resolve(isReversed ? edge(to, predicate, from) : edge(...step))];
          return made[at][1];
        };
        const edges = () => (isReversed ? route.map(edgeOf).reverse() : route.map(edgeOf));
        const bind = (at: Position) =>
          machine.unify(start, route[0]?.[0] ?? start) &&
          machine.unify(end, at ?? start) &&
          (!path || machine.unify(path, edges()));
        return walker.walk(
          isReversed ? backward : forward,
          isFree(start) ? undefined : resolve(start),
          (at) => machine.attempt(() => bind(at), next),
        );
      },
    };
  };
}

export const PATHS: Operators = { Path: following((source) => source) };
