/** Turns added and removed triples into the documents and definitions that they amount to. */
import type { Budget } from '../../common/budget.ts';
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import type { JsonObject } from '../../json/value.ts';
import type { Document } from '../../model/document.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri, nameIri, toStoredId, type StoredId } from '../../model/stored-iri.ts';
import { Graph } from '../../model/triples/graph.ts';
import { getPlainNode, isListCell } from '../../model/triples/plain-node.ts';
import { triplesToDefinitions } from '../../model/triples/read-definitions.ts';
import { GraphReader, type StandsAlone } from '../../model/triples/read-documents.ts';
import { schemaTriples } from '../../model/triples/schema-triples.ts';
import { RDF_REST, type Triple } from '../../model/triples/triple.ts';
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
  const { schema } = transaction;
  const instance = new InstanceTriples(await transaction.source(), (steps) => budget.step(steps));
  const rows = new HeldRows(budget);
  const opened = new Set<StoredId>();
  const before = new Graph();
  const plainNodes = new Set<string>();
  const stored: Triple[] = [];
  function open(document: Document): void {
    if (opened.size === opened.add(document.id).size) return;
    if (getPlainNode(document.body)) plainNodes.add(idIri(document.id));
    const triples = storedTriples(schema, document);
    rows.hold(triples.length);
    for (const triple of triples) {
      before.add(triple);
      stored.push(triple);
    }
  }
  for (const subject of new Set(writes.map(({ triple }) => triple.subject))) {
    for (const document of await instance.holdersOf(subject)) open(document);
  }
  const added = new Graph(writes.flatMap(({ kind, triple }) => (kind === 'add' ? triple : [])));

  // A List field that is pointed at free-standing cells takes them in, so those are read too.
  const cells = new Set(listHeads(schema, writes));
  for (const cell of cells) {
    const holders = await instance.holdersOf(cell);
    for (const holder of holders) if (getPlainNode(holder.body)) open(holder);
    for (const graph of [before, added])
      for (const rest of graph.describe(cell).get(RDF_REST) ?? [])
        if (typeof rest === 'string') cells.add(rest);
  }

  const plainTriples = await transaction.takesPlainTriples();
  const standsAlone: StandsAlone = (description, node) => {
    // A part that its document has let go of is deleted.
    if (before.has(node) && !plainNodes.has(node)) return false;
    if (plainTriples || isListCell(description)) return true;
    // Plain triples that came from another database can still be removed.
    return !added.has(node) && !isListCell(before.describe(node));
  };
  const reader = new GraphReader(schema, await edited(stored, writes, budget), standsAlone);
  const [inputs, gone] = [[] as JsonObject[], new Set(opened)];
  for (const { subject, input } of reader.documents()) {
    inputs.push(input);
    gone.delete(toStoredId(subject));
    await budget.step();
  }
  requireSound(reader.violations, writes, opened);
  await transaction.store(inputs, { mode: 'upsert', exactIds: true, isEdit: true });
  await transaction.delete([...gone]);
  rows.releaseRows();
}

/** The nodes that the writes make the value of a List field. */
function listHeads({ classes }: Schema, writes: readonly TripleWrite[]): string[] {
  const fields = [...classes.values()].flatMap((one) => [...one.fields.values()]);
  const lists = new Set(
    fields.flatMap(({ family, storedName }) => (family.kind === 'list' ? nameIri(storedName) : [])),
  );
  return writes.flatMap(({ kind, triple: { predicate, object } }) =>
    kind === 'add' && lists.has(predicate) && typeof object === 'string' ? object : [],
  );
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
