/** Operators that read and write single triples. */
import { RDF_TYPE, type Term as Node, type Triple } from '../../model/triples/triple.ts';
import {
  visitEach,
  type TriplePattern,
  type TripleSource,
  type Visitor,
} from '../../query/triples/triple-source.ts';
import type { Clause } from '../clause.ts';
import { unbound, unusable } from '../errors.ts';
import { freeAmong, namesOf, withInputs } from '../goal.ts';
import type { Operator, Operators } from '../operator.ts';
import type { Change } from '../resource.ts';
import { sortPaced } from '../../common/sort.ts';
import { getCast } from '../values/cast.ts';
import { wrongOperand } from '../values/literals.ts';
import { areAlike, compareByValue, compareTerms } from '../values/order.ts';
import {
  current,
  isCompound,
  isFree,
  isLiteral,
  resolve,
  sizeOf,
  Variable,
  type Term,
} from '../values/term.ts';
import { writing } from '../writes/writing.ts';

type Positions = readonly [subject: Term, predicate: Term, object: Term];
type Accepts = (object: Node) => boolean;

const ANY: Accepts = () => true;
const LINKS: Accepts = (object) => typeof object === 'string';
const DATA: Accepts = (object) => typeof object !== 'string';

const positionsOf = (clause: Clause): Positions => [
  clause.value('subject'),
  clause.value('predicate', '@schema'),
  clause.value('object'),
];

/** Finds the triples that fit what is bound. A term that no triple could hold there fits none. */
export async function lookUp(
  source: TripleSource,
  positions: readonly (Term | undefined)[],
  visit: Visitor<Triple>,
  bounds?: TriplePattern['bounds'],
) {
  const [subject, predicate, object] = positions.map((term) =>
    term === undefined || isFree(term) ? undefined : current(term),
  );
  if (typeof subject === 'object' || typeof predicate === 'object') return true;
  if (object !== undefined && isCompound(object)) return true;
  return source.match({ subject, predicate, object: object as Node | undefined, bounds }, visit);
}

/** The cost uses no statistics, so that a query's plan and the order of its rows never vary. */
export function costOf([subject, predicate, object]: Positions): number {
  if (!isFree(subject)) return isFree(object) ? 1 : 0;
  if (isFree(object)) return isFree(predicate) ? 6 : 5;
  if (isFree(predicate)) return isLiteral(current(object)) ? 5 : 3;
  return current(predicate) === RDF_TYPE ? 4 : 2;
}

const bindTo =
  ({ machine }: Clause, [subject, predicate, object]: Positions, triple: Triple) =>
  () =>
    machine.unify(subject, triple.subject) &&
    machine.unify(predicate, triple.predicate) &&
    machine.unify(object, triple.object);

function reading(accepts: Accepts, change?: Change): Operator {
  return async (clause) => {
    const positions = positionsOf(clause);
    const source = await clause.graphs.triples(clause.graphsRead(), change);
    return {
      isRepeatable: true,
      // A commit usually has few changes, so reading them costs about as much as an index lookup.
      cost: () => Math.min(costOf(positions), change ? 2 : Infinity),
      run: (next) =>
        lookUp(
          source,
          positions,
          (triple) =>
            !accepts(triple.object) ||
            clause.machine.attempt(bindTo(clause, positions, triple), next),
        ),
    };
  };
}

function editing(kind: 'add' | 'remove', accepts: Accepts): Operator {
  return (clause) => {
    const positions = positionsOf(clause);
    const { writes } = clause.place;
    const [graph = writes?.graph ?? 'instance', second] = clause.has('graph')
      ? clause.graphsRead()
      : [];
    if (second) throw unusable('A triple is written to one graph: instance or schema');
    return writing(clause, writes?.resource ?? clause.resource, () => {
      const free = freeAmong(positions);
      if (free.length > 0) throw unbound(namesOf(free));
      const [subject, predicate, object] = positions.map((term) => resolve(term)) as [
        Term,
        Term,
        Term,
      ];
      if (typeof subject !== 'string') throw wrongOperand('an IRI as subject', subject);
      if (typeof predicate !== 'string') throw wrongOperand('an IRI as predicate', predicate);
      if (isCompound(object) || object instanceof Variable || !accepts(object)) {
        throw wrongOperand(
          accepts === ANY ? 'an IRI or a literal' : accepts === LINKS ? 'an IRI' : 'a literal',
          object,
        );
      }
      return { kind, graph, triple: { subject, predicate, object }, size: sizeOf(object) };
    });
  };
}

function slicing(direction: 1 | -1): Operator {
  return async (clause) => {
    const { machine, place } = clause;
    const positions = positionsOf(clause);
    const ends = [clause.optional('low'), clause.optional('high')];
    const source = await clause.graphs.triples(clause.graphsRead());
    /** A bound of another kind, such as a date written as a string, is cast to the object's type. */
    const against = (object: Node, bound: Term): number => {
      const isCast = isLiteral(object) && !areAlike(object, bound);
      const like = isCast ? getCast(bound, object.datatype, place.context) : bound;
      return like === undefined || typeof like !== typeof object
        ? NaN
        : compareByValue(object, like);
    };
    return {
      run: (next) =>
        machine.rows.holding(async (hold) => {
          const [low, high] = ends.map((end) =>
            end === undefined || isFree(end) ? undefined : resolve(end),
          );
          const hint = (end?: Term) =>
            end !== undefined && isLiteral(end) && !end.ratio ? end : undefined;
          const found: Triple[] = [];
          const note = (triple: Triple) => {
            const { object } = triple;
            if ((!low || against(object, low) >= 0) && (!high || against(object, high) < 0)) {
              hold(sizeOf(object));
              found.push(triple);
            }
            return true;
          };
          await lookUp(source, positions, note, { low: hint(low), high: hint(high) });
          const order = (a: Triple, b: Triple) =>
            direction * (compareTerms(a.object, b.object) || compareTerms(a.subject, b.subject));
          return visitEach(await sortPaced(found, order, machine.step), (triple) =>
            machine.attempt(bindTo(clause, positions, triple), next),
          );
        }),
    };
  };
}

function stepping(field: 'next' | 'previous', direction: 1 | -1): Operator {
  return async (clause) => {
    const { machine } = clause;
    const [subject, predicate, object] = positionsOf(clause);
    const neighbour = clause.value(field);
    const source = await clause.graphs.triples(clause.graphsRead());
    const compare = (a: Term, b: Term) => direction * compareByValue(a, b);
    return withInputs([subject, predicate], async (pair, next) => {
      const objects: Node[] = [];
      await lookUp(source, pair, (triple) => objects.push(triple.object) > 0);
      objects.sort(compare);
      const [from, to] = [resolve(object), resolve(neighbour)];
      let steps: (Term | undefined)[][] = objects.map((one, at) => [one, objects[at + 1]]);
      if (!isFree(from)) steps = [[from, objects.find((one) => compare(one, from) > 0)]];
      else if (!isFree(to)) steps = [[objects.findLast((one) => compare(one, to) < 0), to]];
      return visitEach(steps, ([near, far]) =>
        machine.attempt(
          () => !!near && !!far && machine.agree(object, near) && machine.agree(neighbour, far),
          next,
        ),
      );
    });
  };
}

export const TRIPLE_LOOKUPS: Operators = {
  Triple: reading(ANY),
  Quad: reading(ANY),
  Link: reading(LINKS),
  Data: reading(DATA),
  AddedTriple: reading(ANY, 'added'),
  AddedQuad: reading(ANY, 'added'),
  AddedLink: reading(LINKS, 'added'),
  AddedData: reading(DATA, 'added'),
  DeletedTriple: reading(ANY, 'deleted'),
  DeletedQuad: reading(ANY, 'deleted'),
  DeletedLink: reading(LINKS, 'deleted'),
  TripleSlice: slicing(1),
  TripleSliceRev: slicing(-1),
  TripleNext: stepping('next', 1),
  TriplePrevious: stepping('previous', -1),
};

export const TRIPLE_EDITS: Operators = {
  AddTriple: editing('add', ANY),
  AddQuad: editing('add', ANY),
  AddLink: editing('add', LINKS),
  AddData: editing('add', DATA),
  DeleteTriple: editing('remove', ANY),
  DeleteLink: editing('remove', LINKS),
};
