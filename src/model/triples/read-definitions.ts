/** From the triples of a schema graph to definitions in input form, with full IRIs for names. */
import type { Violation } from '../../common/errors.ts';
import { type Json, type JsonObject, setOwn } from '../../json/value.ts';
import { CONTEXT_KEY, SYS } from '../context.ts';
import { unescapeFragment } from '../escape.ts';
import { GraphWalk } from './graph-walk.ts';
import type { Graph } from './graph.ts';
import { readJsonValue, readScalar } from './json-triples.ts';
import { RDF_NIL, RDF_TYPE, type Term } from './triple.ts';

const sysTypes = (...names: string[]) => new Set<Term>(names.map((name) => SYS + name));

const ROOTS = sysTypes('Context', 'Class', 'TaggedUnion', 'Enum', 'Foreign');
/** Nodes whose type is part of what users write. */
const TYPED = new Set([
  ...ROOTS,
  ...sysTypes('Optional', 'Set', 'Cardinality', 'List', 'Array', 'Table'),
  ...sysTypes('Lexical', 'Hash', 'ValueHash', 'Random'),
]);

/** The context, if the graph has one, comes first. */
export function triplesToDefinitions(graph: Graph): {
  definitions: JsonObject[];
  violations: Violation[];
} {
  const walk = new GraphWalk(graph);
  const definitions: JsonObject[] = [];
  for (const subject of graph.subjects()) {
    if (!hasType(graph, subject, ROOTS)) continue;
    const parts = walk.tree(subject, subject, () =>
      new DefinitionReader(walk, subject).node(subject),
    );
    if (parts?.['@type'] === 'Context') definitions.unshift({ ...parts, '@type': CONTEXT_KEY });
    else if (parts) definitions.push({ '@id': subject, ...parts });
  }
  walk.reportLeftovers();
  return { definitions, violations: walk.violations };
}

function hasType(graph: Graph, node: string, types: ReadonlySet<Term>): boolean {
  return (
    graph
      .describe(node)
      .get(RDF_TYPE)
      ?.some((type) => types.has(type)) ?? false
  );
}

class DefinitionReader {
  readonly #walk: GraphWalk;
  readonly #root: string;

  constructor(walk: GraphWalk, root: string) {
    this.#walk = walk;
    this.#root = root;
  }

  /** `keyOf` turns the predicates that are no keywords into keys. */
  node(term: Term, keyOf = (predicate: string) => predicate): JsonObject {
    const walk = this.#walk;
    if (typeof term !== 'string') return walk.misfit('a node', term) ?? {};
    const parts: Record<string, Json> = {};
    const set = (key: string, read: () => Json | undefined) => {
      const value = walk.nested(() => walk.report.within(key, read));
      if (value !== undefined) setOwn(parts, key, value);
    };
    for (const [predicate, objects] of walk.open(term)) {
      if (predicate === RDF_TYPE) {
        const types = objects.filter((type) => TYPED.has(type)) as string[];
        set('@type', () => walk.single(types.map((type) => type.slice(SYS.length))));
      } else if (predicate === `${SYS}prefix_pair`) {
        for (const pair of objects) {
          const { '@prefix': prefix, '@url': url } = this.node(pair);
          if (typeof prefix === 'string' && !Object.hasOwn(parts, prefix)) set(prefix, () => url);
          else walk.misfit('a pair with a sys:prefix of its own', pair);
        }
      } else if (predicate.startsWith(SYS)) {
        const keyword = `@${predicate.slice(SYS.length)}`;
        set(keyword, () => this.#keyword(keyword, objects));
      } else {
        set(keyOf(predicate), () => walk.single(objects.map((object) => this.#part(object))));
      }
    }
    return parts;
  }

  #keyword(keyword: string, objects: readonly Term[]): Json | undefined {
    if (keyword === '@inherits') return objects.map(leaf);
    if (keyword === '@oneOf') return objects.map((group) => this.node(group));
    if (keyword !== '@documentation') {
      return this.#walk.single(objects.map((object) => this.#value(keyword, object)));
    }
    return objects
      .map((object) => {
        const { '@index': index, ...entry } = this.node(object);
        return { index: typeof index === 'number' ? index : 0, entry };
      })
      .sort((a, b) => a.index - b.index)
      .map(({ entry }) => entry);
  }

  #value(keyword: string, term: Term): Json | undefined {
    const walk = this.#walk;
    switch (keyword) {
      case '@key':
      case '@properties':
        return this.node(term);
      case '@values':
        return this.node(term, (iri) => this.#enumValue(iri));
      case '@fields':
      case '@authors':
        return walk.list(term)?.map(leaf);
      case '@value':
        return walk.list(term)?.map((value) => this.#enumValue(value));
      case '@metadata':
      case CONTEXT_KEY:
        return readJsonValue(walk, term);
      default:
        if (term !== RDF_NIL) return leaf(term);
        return keyword === '@unfold' ? true : [];
    }
  }

  /** A range, or the documentation of a property or value. */
  #part(term: Term): Json {
    const { graph } = this.#walk;
    const isNode = typeof term === 'string' && graph.has(term) && !hasType(graph, term, ROOTS);
    return isNode ? this.node(term) : leaf(term);
  }

  #enumValue(term: Term): string {
    if (typeof term !== 'string') return term.text;
    const start = `${this.#root}/`;
    const value = term.startsWith(start) ? unescapeFragment(term.slice(start.length)) : undefined;
    return value ?? this.#walk.misfit(`a string, or an IRI under ${start}`, term) ?? '';
  }
}

function leaf(term: Term): Json {
  return typeof term === 'string' ? term : readScalar(term);
}
