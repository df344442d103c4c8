/** Writes the triples of an RDF text, as a step of a transaction. */
import type { Budget } from '../../common/budget.ts';
import { SchemaViolationError } from '../../common/errors.ts';
import type { Content, Format, InputRecord } from '../../formats/format.ts';
import { documentsOfGraph } from '../../formats/rdf/documents.ts';
import type { Json } from '../../json/value.ts';
import type { Graph } from '../../model/triples/graph.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { schemaTriples } from '../../model/triples/schema-triples.ts';
import { storedTriples } from '../../query/triples/stored-triples.ts';
import type { Transaction } from '../transaction.ts';

const BATCH_SIZE = 500;

interface TriplesRequest {
  readonly graph: 'instance' | 'schema';
  readonly replace: boolean;
  readonly budget: Budget;
}

/** They are added to those of the graph, or with `replace` take their place. */
export async function writeTriples(
  transaction: Transaction,
  format: Format,
  content: Content,
  { graph, replace, budget }: TriplesRequest,
): Promise<void> {
  const triples = await format.readGraph!(content, transaction.schema, { budget });
  if (graph === 'instance') {
    if (replace) await transaction.clear();
    return addInstanceTriples(transaction, triples);
  }
  if (!replace) for (const triple of schemaTriples(transaction.schema)) triples.add(triple);
  return setSchemaTriples(transaction, triples);
}

/** A triple about a stored document joins those that it has. `graph` gains them too. */
async function addInstanceTriples(transaction: Transaction, graph: Graph): Promise<void> {
  const view = await transaction.view();
  const { schema } = view;
  const ids = [...graph.subjects()].flatMap((subject) => schema.context.getId(subject) ?? []);
  const joined = new Set<string>();
  for (let start = 0; start < ids.length; start += BATCH_SIZE) {
    for (const found of await view.get(ids.slice(start, start + BATCH_SIZE))) {
      const document = found?.owner ?? found;
      if (!document || joined.size === joined.add(document.id).size) continue;
      for (const triple of storedTriples(schema, document)) graph.add(triple);
    }
    await view.budget.step();
  }
  const plainTriples = await transaction.takesPlainTriples();
  await transaction.store(inputsOf(documentsOfGraph(schema, graph, plainTriples)), {
    mode: 'upsert',
    exactIds: true,
    isEdit: true,
  });
}

async function setSchemaTriples(transaction: Transaction, graph: Graph): Promise<void> {
  const { definitions, violations } = triplesToDefinitions(graph);
  if (violations.length > 0) throw new SchemaViolationError(violations);
  await transaction.setSchema(definitions);
}

export async function* inputsOf(records: AsyncIterable<InputRecord>): AsyncGenerator<Json> {
  for await (const { input } of records) yield input;
}
