/** What a query reads, and how it asks for more. */
import type { Context } from '../model/context.ts';
import type { Schema } from '../model/schema.ts';
import { schemaTriples } from '../model/triples/schema-triples.ts';
import type { LayerSource } from '../query/layer-source.ts';
import type { Source } from '../query/source.ts';
import { changedTriples } from '../query/triples/changed-triples.ts';
import { InstanceTriples } from '../query/triples/instance-triples.ts';
import {
  listedTriples,
  triplesOfAll,
  triplesOnlyIn,
  type Pacer,
  type TripleSource,
} from '../query/triples/triple-source.ts';

/** One state of a branch, a commit or a system graph. */
export interface Resource {
  /** Its path in full. */
  readonly name: string;
  readonly source: Source;
  /** The states before and after its last commit. A system graph has none. */
  lastChange?(): Promise<StatePair>;
  /** Throws unless the query may write to it. */
  requireWritable(): void;
}

export interface StatePair {
  readonly before: LayerSource;
  readonly after: LayerSource;
}

/** All that the evaluator knows of the world. */
export interface Environment {
  /** Opens a resource if the user may read it. The same resource always gives the same object. */
  open(path: string, from: Resource | undefined): Promise<Resource>;
  /** For `Get`: a way to read the file's records, in batches, as often as it takes. */
  openCsv(
    source: FileSource,
    separator: string,
  ): Promise<() => AsyncIterable<readonly CsvRecord[]>>;
}

export type FileSource = { readonly post: string } | { readonly url: string };

export interface CsvRecord {
  readonly number: number;
  readonly cells: readonly string[];
}

export type GraphName = 'instance' | 'schema';
export type Change = 'added' | 'deleted';

/** What a clause inherits from the operators around it, such as `Using` and `From`. */
export interface Place {
  readonly resource: Resource | undefined;
  readonly context: Context;
  readonly reads: readonly GraphName[];
  /** Set by `Into`. */
  readonly writes?: { readonly graph: GraphName; readonly resource?: Resource };
  readonly isImmediate?: boolean;
  readonly isPinned?: boolean;
  readonly isNamedQuery?: boolean;
}

const schemaGraph = (schema: Schema, pace: Pacer) => listedTriples(schemaTriples(schema), pace);

export function changesOf(
  { before, after }: StatePair,
  graph: GraphName,
  change: Change,
  pace: Pacer,
): TripleSource {
  const [state, other] = change === 'added' ? [after, before] : [before, after];
  if (graph === 'instance') return changedTriples(state, other, pace);
  if (state.schema === other.schema) return triplesOfAll([]);
  return triplesOnlyIn(schemaGraph(state.schema, pace), schemaGraph(other.schema, pace));
}

/** The graphs of one resource, for one query. */
export class Graphs {
  readonly instance: InstanceTriples;
  readonly #resource: Resource;
  readonly #pace: Pacer;
  readonly #others = new Map<string, TripleSource>();

  constructor(resource: Resource, pace: Pacer) {
    this.instance = new InstanceTriples(resource.source, pace);
    this.#resource = resource;
    this.#pace = pace;
  }

  async triples(names: readonly GraphName[], change?: Change): Promise<TripleSource> {
    const sources = [];
    for (const name of names) {
      const key = `${name} ${change}`;
      if (!this.#others.has(key)) this.#others.set(key, await this.#open(name, change));
      sources.push(this.#others.get(key)!);
    }
    return sources.length === 1 ? sources[0]! : triplesOfAll(sources);
  }

  async #open(name: GraphName, change?: Change): Promise<TripleSource> {
    if (!change) {
      return name === 'instance'
        ? this.instance
        : schemaGraph(this.#resource.source.schema, this.#pace);
    }
    const states = await this.#resource.lastChange?.();
    return states ? changesOf(states, name, change, this.#pace) : triplesOfAll([]);
  }
}
