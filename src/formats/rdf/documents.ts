import { SchemaViolationError } from '../../common/errors.ts';
import { pace } from '../../common/pace.ts';
import type { Schema } from '../../model/schema.ts';
import type { Graph } from '../../model/triples/graph.ts';
import { isListCell } from '../../model/triples/plain-node.ts';
import { GraphReader } from '../../model/triples/read-documents.ts';
import type { InputRecord } from '../format.ts';

/** Throws at the end if a triple fitted no document, unless `plainTriples` keeps such triples. */
export async function* documentsOfGraph(
  schema: Schema,
  graph: Graph,
  plainTriples = false,
): AsyncIterable<InputRecord> {
  const reader = new GraphReader(schema, graph, plainTriples ? () => true : isListCell);
  for (const { subject, input } of reader.documents()) {
    yield { input, place: subject };
    await pace();
  }
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
}
