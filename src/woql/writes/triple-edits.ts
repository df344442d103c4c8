/** Turns added and removed triples into the documents and definitions that they amount to. */
import type { Budget } from '../../common/budget.ts';
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import { idIri, toStoredId, type StoredId } from '../../model/stored-iri.ts';
import { Graph } from '../../model/triples/graph.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { GraphReader } from '../../model/triples/read-documents.ts';
import { schemaTriples } from '../../model/triples/schema-triples.ts';
import type { Triple } from '../../model/triples/triple.ts';
import { InstanceTriples } from '../../query/triples/instance-triples.ts';
import { storedTriples } from '../../query/triples/stored-triples.ts';
import { tripleKey } from '../../query/triples/triple-source.ts';
import type { Transaction } from '../../versioning/transaction.ts';
import { HeldRows } from '../held-rows.ts';
import type { TripleWrite } from './write.ts';

export async function editSchemaTriples(
  transaction: Transaction,
  writes: readonly TripleWrite[],
  budget: Budget,
): Promise<void> {
  const graph = await edited(schemaTriples(transaction.schema), writes, budget);
  const { definitions, violations } = triplesToDefinitions(graph);
  requireSound(violations, writes, new Set());
  await transaction.setSchema(definitions);
}

/** Only the documents that hold an edited subject are read. */
export async function editInstanceTriples(
  transaction: Transaction,
  writes: readonly TripleWrite[],
  budget: Budget,
): Promise<void> {
  const instance = new InstanceTriples(await transaction.source(), (steps) => budget.step(steps));
  const rows = new HeldRows(budget);
  const opened = new Set<StoredId>();
  const before: Triple[] = [];
  for (const subject of new Set(writes.map(({ triple }) => triple.subject))) {
    for (const document of await instance.holdersOf(subject)) {
      if (opened.size === opened.add(document.id).size) continue;
      const triples = storedTriples(transaction.schema, document);
      rows.hold(triples.length);
      for (const triple of triples) before.push(triple);
    }
  }

  const graph = await edited(before, writes, budget);
  const reader = new GraphReader(transaction.schema, graph);
  const inputs = [];
  for (const { input } of reader.documents()) {
    inputs.push(input);
    await budget.step();
  }
  requireSound(reader.violations, writes, opened);
  await transaction.store(inputs, { mode: 'upsert', exactIds: true, isEdit: true });
  await transaction.delete([...opened].filter((id) => !graph.has(idIri(id))));
  rows.releaseRows();
}

async function edited(
  before: readonly Triple[],
  writes: readonly TripleWrite[],
  budget: Budget,
): Promise<Graph> {
  const triples = new Map<string, Triple>();
  for (const triple of before) {
    triples.set(tripleKey(triple), triple);
    await budget.step(0);
  }
  for (const { kind, triple } of writes) {
    if (kind === 'add') triples.set(tripleKey(triple), triple);
    else triples.delete(tripleKey(triple));
    await budget.step();
  }
  return new Graph(triples.values());
}

/**
 * Throws for violations. A subdocument that lost its link is none, and is deleted, unless the query
 * added to it.
 */
function requireSound(
  violations: readonly Violation[],
  writes: readonly TripleWrite[],
  documents: ReadonlySet<StoredId>,
): void {
  const added = new Set(
    writes.filter(({ kind }) => kind === 'add').map(({ triple }) => triple.subject),
  );
  const faults = violations.filter(({ code, documentId: node }) => {
    return (
      code !== 'unreachable_node' ||
      node === undefined ||
      added.has(node) ||
      documents.has(toStoredId(node))
    );
  });
  if (faults.length > 0) throw new SchemaViolationError(faults);
}
