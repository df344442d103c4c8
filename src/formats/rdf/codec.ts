/** Makes a format of an RDF syntax. It is read in the worker, and written here. */
import { UNLIMITED } from '../../common/budget.ts';
import type { Json } from '../../json/value.ts';
import type { Context } from '../../model/context.ts';
import { definitionsOf } from '../../model/definitions/print.ts';
import { Graph } from '../../model/triples/graph.ts';
import { definitionTriples } from '../../model/triples/schema-triples.ts';
import { lengthOf, type Triple } from '../../model/triples/triple.ts';
import { storedTriples } from '../../query/triples/stored-triples.ts';
import type { Codec, Source } from '../format.ts';
import { writeText } from '../text.ts';
import type { RdfSyntax } from '../worker/protocol.ts';
import { readRecords, runJob } from '../worker/run-job.ts';
import { toPortable } from './portable.ts';
import type { RdfWriter } from './syntax.ts';

export function rdfCodec(syntax: RdfSyntax, writer: RdfWriter): Codec {
  function write<Item>(context: Context, items: Source<Item>, triplesOf: (item: Item) => Triple[]) {
    const layout = writer.layout(context);
    const item = (one: Item) =>
      layout.item(triplesOf(one).map((triple) => toPortable(triple, writer.unwritable)));
    return writeText(items, { ...layout, item });
  }

  return {
    async readGraph(content, schema, options = {}) {
      const { budget = UNLIMITED } = options;
      const graph = new Graph();
      const reading = { ...options, schema, syntax };
      for await (const triples of runJob<Triple>('rdfTriples', content, reading)) {
        budget.hold(triples.reduce((sum, triple) => sum + lengthOf(triple), 0));
        for (const triple of triples) graph.add(triple);
      }
      return graph;
    },
    readDocuments: (content, options) =>
      readRecords('rdfDocuments', content, { ...options, syntax }),
    writeDocuments: (documents, { schema }) =>
      write(schema.context, documents, (document) => storedTriples(schema, document)),
    async readDefinitions(content, options) {
      const batches = runJob<Json>('rdfDefinitions', content, { ...options, syntax });
      return (await Array.fromAsync(batches)).flat();
    },
    writeDefinitions: (schema, keys) =>
      write(schema.context, definitionsOf(schema, keys), ([key, definition]) =>
        definitionTriples(schema.context, key, definition),
      ),
  };
}
