/** Finds the documents at the end of a path. Repetition is breadth-first, so cycles end. */
import { UNLIMITED, type Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { compareText } from '../../json/text.ts';
import type { Document } from '../../model/document.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import type { Source } from '../source.ts';
import { CELL_PROPERTIES, LinkGraph, type GraphNode } from './link-graph.ts';
import { parsePath } from './parse-path.ts';
import { stepsOf, type PathPattern, type PathRepeat, type PathStep } from './pattern.ts';

type Nodes = ReadonlySet<GraphNode>;

interface Walk {
  readonly graph: LinkGraph;
  /** Undefined for a step over any property. */
  readonly properties: ReadonlyMap<PathStep, StoredName | undefined>;
  readonly budget: Budget;
}

/** Returns each document or subdocument once. Within a repetition, the nearest come first. */
export async function followPath(
  source: Source,
  start: Document,
  path: string,
  budget = UNLIMITED,
): Promise<Document[]> {
  const pattern = parsePath(path);
  const properties = new Map(stepsOf(pattern).map((step) => [step, propertyOf(source, step)]));
  const hasCells = [...properties.values()].some((property) => CELL_PROPERTIES.has(property));
  using graph = new LinkGraph(source, hasCells, budget);
  const ends = await follow({ graph, properties, budget }, pattern, new Set([graph.add(start)]));
  await graph.readOutgoing(ends);
  return [...ends].flatMap(({ document }) => document ?? []);
}

function propertyOf({ schema: { context } }: Source, { predicate }: PathStep) {
  if (predicate === undefined) return undefined;
  const name = context.getName(predicate);
  if (name !== undefined) return name;
  throw new VarveError('BAD_INPUT', `In a path, ${context.explainRefusal(predicate, 'name').text}`);
}

async function follow(walk: Walk, pattern: PathPattern, from: Nodes): Promise<Nodes> {
  await walk.budget.step();
  switch (pattern.kind) {
    case 'step':
      return step(walk, pattern, from);
    case 'sequence':
      for (const part of pattern.parts) from = await follow(walk, part, from);
      return from;
    case 'choice':
      return union(pattern.parts, (part) => follow(walk, part, from));
    case 'repeat':
      // A lower bound is measured from each start by itself: one start may lie beyond another.
      if (pattern.min === 0) return repeat(walk, pattern, from);
      if (from.size > 1) await follow(walk, pattern.pattern, from); // One read for all first steps.
      return union(from, (node) => repeat(walk, pattern, new Set([node])));
  }
}

async function step({ graph, properties }: Walk, step: PathStep, from: Nodes): Promise<Nodes> {
  await (step.backward ? graph.readIncoming(from) : graph.readOutgoing(from));
  const wanted = properties.get(step);
  const reached = new Set<GraphNode>();
  for (const { incoming, outgoing } of from) {
    // Incoming edges are noted in whatever order their documents were read.
    if (step.backward) incoming.sort((a, b) => compareText(a.node.id, b.node.id));
    for (const { property, node } of step.backward ? incoming : outgoing) {
      if (wanted === undefined || property === wanted) reached.add(node);
    }
  }
  return reached;
}

/** A node counts once, at its shortest distance. */
async function repeat(walk: Walk, { pattern, min, max }: PathRepeat, from: Nodes): Promise<Nodes> {
  const seen = new Set(from);
  const reached = new Set(min === 0 ? from : []);
  for (let distance = 1; distance <= max && from.size > 0; distance++) {
    const next = [...(await follow(walk, pattern, from))].filter((node) => !seen.has(node));
    for (const node of next) {
      seen.add(node);
      if (distance >= min) reached.add(node);
    }
    from = new Set(next);
  }
  return reached;
}

async function union<Item>(items: Iterable<Item>, find: (item: Item) => Promise<Nodes>) {
  const reached = new Set<GraphNode>();
  for (const item of items) for (const node of await find(item)) reached.add(node);
  return reached;
}
