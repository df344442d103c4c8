/** `Path`: a row for each route, depth first. No route takes one step twice, so cycles end. */
import { termKey, type Term as Node, type Triple } from '../../model/triples/triple.ts';
import {
  reversePattern,
  type PathPattern,
  type PathRepeat,
  type PathStep,
} from '../../query/path/pattern.ts';
import { visitEach, type TripleSource } from '../../query/triples/triple-source.ts';
import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import type { Flow } from '../goal.ts';
import type { Machine } from '../machine.ts';
import type { Operators } from '../operator.ts';
import { expand } from '../read-value.ts';
import { edge } from '../values/render.ts';
import { isFree, resolve, type Term } from '../values/term.ts';
import { lookUp } from './triples.ts';

/** What the suspended calls of one repetition take. */
const BYTES_PER_REPEAT = 2048;
/** How many routes a dry run follows. */
const DRY_RUN_ROUTES = 500;
const EDGES_PER_STEP = 8;

const step =
  (backward: boolean) =>
  (clause: Clause): PathPattern => {
    const predicate = clause.has('predicate')
      ? expand(clause.place.context, clause.text('predicate'), '@schema')
      : undefined;
    return { kind: 'step', predicate, backward };
  };

function repeat(pattern: Clause, min: number, max: number): PathPattern {
  if (min > max)
    throw unusable(`A path cannot repeat from ${min} to ${max} times; from is at most to`);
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

interface Exits {
  count: number;
  readonly predicates: Map<string, string[]>;
}

/** An IRI stands for itself, which saves building a key for each triple. */
const nameOf = (node: Node) => (typeof node === 'string' ? node : termKey(node));

class Walker {
  /** The steps so far, each as it was walked. */
  readonly route: Step[] = [];
  /**
   * In how many orders the steps of the route could be walked, at least. The steps out of a node, but
   * for the last one, may come in any order (the BEST theorem on Eulerian circuits).
   */
  orders = 1;
  /** The steps so far, by the node that they began at: how many, and their predicates by target. */
  readonly #taken = new Map<string, Exits>();
  readonly #source: TripleSource;
  readonly #machine: Machine;

  constructor(source: TripleSource, machine: Machine) {
    this.#source = source;
    this.#machine = machine;
  }

  async walk(pattern: PathPattern, from: Position, arrive: Arrive): Flow {
    await this.#machine.step();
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
    const take = (triple: Triple) => {
      const [from, to] = backward
        ? [triple.object, triple.subject]
        : [triple.subject, triple.object];
      const earlier = this.#taken.get(nameOf(from))?.predicates.get(nameOf(to));
      return (
        earlier?.includes(triple.predicate) || this.#take([from, triple.predicate, to], arrive)
      );
    };
    return lookUp(this.#source, backward ? [undefined, predicate, at] : [at, predicate], take);
  }

  async #take(step: Step, arrive: Arrive): Flow {
    const [from, to] = [nameOf(step[0]), nameOf(step[2])];
    const exits = this.#taken.getOrInsertComputed(from, () => ({
      count: 0,
      predicates: new Map(),
    }));
    const predicates = exits.predicates.getOrInsert(to, []);
    const { orders } = this;
    this.orders *= Math.max(1, exits.count++);
    predicates.push(step[1]);
    this.route.push(step);
    const goesOn = await arrive(step[2]);
    this.route.pop();
    predicates.pop();
    this.orders = orders;
    if (predicates.length === 0) exits.predicates.delete(to);
    if (--exits.count === 0) this.#taken.delete(from);
    return goesOn;
  }

  async #repeat(repeat: PathRepeat, done: number, from: Position, arrive: Arrive): Flow {
    const { pattern, min, max } = repeat;
    if (done >= min && !(await arrive(from))) return false;
    if (done >= max) return true;
    const { length } = this.route;
    const again: Arrive = async (at) => {
      const isStuck = done >= min && this.route.length === length;
      return isStuck || this.#repeat(repeat, done + 1, at, arrive);
    };
    return this.#machine.withMemory(BYTES_PER_REPEAT, () => this.walk(pattern, from, again));
  }
}

const isOneStep = (pattern: PathPattern): boolean =>
  pattern.kind === 'step' || (pattern.kind === 'choice' && pattern.parts.every(isOneStep));

export const PATHS: Operators = {
  async Path(clause) {
    const { machine } = clause;
    const subject = clause.value('subject');
    const forward = readPattern(clause.part('pattern'));
    const backward = reversePattern(forward);
    const [object, path] = [clause.value('object'), clause.optional('path')];
    const source = await clause.graphs.triples(clause.graphsRead());
    const begin = () => {
      const isReversed = isFree(subject) && !isFree(object);
      const [start, end] = isReversed ? [object, subject] : [subject, object];
      const walker = new Walker(source, machine);
      const from = isFree(start) ? undefined : resolve(start);
      const walk = (arrive: Arrive) => walker.walk(isReversed ? backward : forward, from, arrive);
      return { isReversed, start, end, walker, walk };
    };
    return {
      async leastSteps() {
        // Each order of a route's steps is a route too, if the pattern takes any step at any time.
        if (forward.kind !== 'repeat' || !isOneStep(forward.pattern)) return 0;
        const { walker, walk } = begin();
        let [most, routes] = [0, 0];
        await walk(() => {
          most = Math.max(most, walker.orders);
          return Promise.resolve(++routes < DRY_RUN_ROUTES);
        });
        return most;
      },
      run(next) {
        const { isReversed, start, end, walker, walk } = begin();
        const { route } = walker;
        // Routes with a common start share its edge objects, so each is measured and rendered once.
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
        return walk(async (at) => {
          // Binding a route copies it.
          if (path) await machine.step(Math.floor(route.length / EDGES_PER_STEP));
          return machine.attempt(() => bind(at), next);
        });
      },
    };
  },
};
