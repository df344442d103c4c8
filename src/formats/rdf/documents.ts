import { SchemaViolationError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { Schema } from '../../model/schema.ts';
import type { Graph } from '../../model/triples/graph.ts';
import { GraphReader } from '../../model/triples/read-documents.ts';
import type { InputRecord } from '../format.ts';

/** Throws at the end if a triple fitted no document. */
export async function* documentsOfGraph(schema: Schema, graph: Graph): AsyncIterable<InputRecord> {
  const reader = new GraphReader(schema, graph);
  for (const { subject, input } of reader.documents()) {
    yield { input, place: subject };
    await pace();
  }
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
}
