/** Makes a format of an RDF syntax, by way of the triple view. */
import { SchemaViolationError, VarveError } from '../../common/errors.ts';
import { requireRoom } from '../../common/memory.ts';
import type { Context } from '../../model/context.ts';
import { EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import { definitionsOf } from '../../model/definitions/print.ts';
import type { Schema } from '../../model/schema.ts';
import { Graph } from '../../model/triples/graph.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { GraphReader } from '../../model/triples/read-documents.ts';
import { definitionTriples } from '../../model/triples/schema-triples.ts';
import { lengthOf, type Triple } from '../../model/triples/triple.ts';
import { pace } from '../../common/pace.ts';
import { storedTriples } from '../../query/triples/stored-triples.ts';
import type { Codec, Content, InputRecord, RdfOptions, Source } from '../format.ts';
import { decodeText, writeText } from '../text.ts';
import { countAhead, type TripleCounter } from './count-ahead.ts';
import { fromPortable, toPortable } from './portable.ts';
import type { RdfReader, RdfWriter } from './syntax.ts';

/** A file's triples come in any order, so all of them are held in memory. */
const MAX_TRIPLES = 2_000_000;
/** On average. A long prefix makes much text of a short file. */
const CHARACTERS_PER_TRIPLE = 256;
/** A parser holds all that has not made a triple yet, and copies it when it does. */
const UNBROKEN_FACTOR = 6;

export function rdfCodec(
  read: RdfReader,
  writer: RdfWriter,
  Counter?: new () => TripleCounter,
): Codec {
  async function readGraph(content: Content, { context }: Schema, options: RdfOptions = {}) {
    const { maxTriples = MAX_TRIPLES } = options;
    const graph = new Graph();
    const maxLength = maxTriples * CHARACTERS_PER_TRIPLE;
    let [length, unbroken] = [0, 0];
    function requireFew(triples: number): void {
      if (triples <= maxTriples && length <= maxLength) return;
      const message = `An RDF file may hold ${maxTriples} triples, of ${maxLength} characters in all; split it, or use JSON Lines`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    async function* text(): AsyncGenerator<string> {
      const chunks = decodeText(content, options);
      for await (const chunk of Counter ? countAhead(chunks, new Counter(), requireFew) : chunks) {
        requireRoom(UNBROKEN_FACTOR * (unbroken += chunk.length));
        yield chunk;
      }
    }
    const add = (triple: Triple) => {
      unbroken = 0;
      length += lengthOf(triple);
      requireFew(graph.added + 1);
      requireRoom(length);
      graph.add(fromPortable(triple));
    };
    await read(text(), { ...options, context, add });
    return graph;
  }

  function write<Item>(context: Context, items: Source<Item>, triplesOf: (item: Item) => Triple[]) {
    const layout = writer.layout(context);
    const item = (one: Item) =>
      layout.item(triplesOf(one).map((triple) => toPortable(triple, writer.unwritable)));
    return writeText(items, { ...layout, item });
  }

  return {
    readGraph,
    async *readDocuments(content, options) {
      yield* documentsOfGraph(options.schema, await readGraph(content, options.schema, options));
    },
    writeDocuments: (documents, { schema }) =>
      write(schema.context, documents, (document) => storedTriples(schema, document)),
    async readDefinitions(content, options) {
      const graph = await readGraph(content, EMPTY_SCHEMA, options);
      const { definitions, violations } = triplesToDefinitions(graph);
      if (violations.length > 0) throw new SchemaViolationError(violations);
      return definitions;
    },
    writeDefinitions: (schema, keys) =>
      write(schema.context, definitionsOf(schema, keys), ([key, definition]) =>
        definitionTriples(schema.context, key, definition),
      ),
  };
}

/** Throws at the end if a triple fitted no document. */
export async function* documentsOfGraph(schema: Schema, graph: Graph): AsyncIterable<InputRecord> {
  const reader = new GraphReader(schema, graph);
  for (const { subject, input } of reader.documents()) {
    yield { input, place: subject };
    await pace();
  }
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
}
