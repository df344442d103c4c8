/** The documents of a source as a graph, read a whole frontier at a time and only once. */
import type { Budget } from '../../common/budget.ts';
import { footprintOfValue } from '../../common/footprint.ts';
import type { Reservation } from '../../common/memory.ts';
import { RDF, SYS } from '../../model/context.ts';
import type { Document } from '../../model/document.ts';
import { getClass, nodesOf, subdocumentsOf } from '../../model/members.ts';
import { toStoredName, type StoredId, type StoredName } from '../../model/stored-iri.ts';
import { findReferrers, selectEverywhere } from '../referrers.ts';
import type { Source } from '../source.ts';

const FIRST = toStoredName(`${RDF}first`);
const REST = toStoredName(`${RDF}rest`);
const VALUE = toStoredName(`${SYS}value`);

/** The properties of the cells through which TerminusDB reaches a List's or an Array's members. */
export const CELL_PROPERTIES: ReadonlySet<StoredName | undefined> = new Set([FIRST, REST, VALUE]);

const READ_BATCH = 512;

/** A document, a subdocument or a cell. */
export interface GraphNode {
  readonly id: StoredId;
  /** Absent on a cell, and on a link's target until it has been read. */
  document?: Document;
  readonly outgoing: Edge[];
  readonly incoming: Edge[];
  hasOutgoing: boolean;
  hasIncoming: boolean;
}

interface Edge {
  readonly property: StoredName;
  readonly node: GraphNode;
}

const BYTES_PER_EDGE = 200;

export class LinkGraph implements Disposable {
  readonly #memory: Reservation;
  readonly #source: Source;
  readonly #hasCells: boolean;
  readonly #budget: Budget;
  readonly #nodes = new Map<StoredId, GraphNode>();

  constructor(source: Source, hasCells: boolean, budget: Budget) {
    this.#source = source;
    this.#hasCells = hasCells;
    this.#budget = budget;
    this.#memory = budget.reserve();
  }

  /** Adds a document's edges, and those of its owner and of the owner's other subdocuments. */
  add(document: Document): GraphNode {
    if (document.owner) this.add(document.owner);
    const node = this.#node(document.id);
    if (node.hasOutgoing) return node;
    this.#memory.hold(footprintOfValue(document.body));
    node.document = document;
    node.hasOutgoing = true;
    const { schema } = this.#source;
    for (const field of getClass(schema, document.body)?.fields.values() ?? []) {
      if (field.range.kind !== 'class') continue;
      const { storedName, family } = field;
      let previous: GraphNode | undefined;
      for (const [position, member] of nodesOf(schema, document, field).entries()) {
        const target = typeof member === 'string' ? this.#node(member) : this.add(member);
        this.#memory.hold(BYTES_PER_EDGE);
        connect(node, storedName, target);
        if (!this.#hasCells || (family.kind !== 'list' && family.kind !== 'array')) continue;
        // A cell's id starts with `@`, so that it cannot collide with a document's.
        const cell = this.#node(`@${JSON.stringify([node.id, storedName, position])}` as StoredId);
        cell.hasOutgoing = cell.hasIncoming = true;
        connect(previous ?? node, previous ? REST : storedName, cell);
        connect(cell, family.kind === 'list' ? FIRST : VALUE, target);
        if (family.kind === 'list') previous = cell;
      }
    }
    return node;
  }

  /** Reads those of `nodes` that are known only by id. */
  async readOutgoing(nodes: Iterable<GraphNode>): Promise<void> {
    const unread = [...nodes].filter(({ hasOutgoing }) => !hasOutgoing);
    for (let start = 0; start < unread.length; start += READ_BATCH) {
      await this.#budget.step();
      const ids = unread.slice(start, start + READ_BATCH).map(({ id }) => id);
      for (const document of await this.#source.getDocuments(ids)) if (document) this.add(document);
    }
  }

  /** Reads all that leads to `nodes`. */
  async readIncoming(nodes: Iterable<GraphNode>): Promise<void> {
    const unread = [...nodes].filter(({ hasIncoming }) => !hasIncoming);
    for (const node of unread) node.hasIncoming = true;
    const targets = unread.filter(({ document }) => !document?.owner).map(({ id }) => id);
    const referrers = await findReferrers(this.#source, targets, this.#budget);
    for (const holder of [...referrers, ...(await this.#sharersOf(unread))]) this.add(holder);
  }

  [Symbol.dispose](): void {
    this.#memory.release();
  }

  /** Finds the other holders of ValueHash subdocuments, since equal ones share an id. */
  async #sharersOf(nodes: readonly GraphNode[]): Promise<Document[]> {
    const { schema } = this.#source;
    const ids = new Set(
      nodes
        .filter(({ document }) => {
          return document?.owner && getClass(schema, document.body)?.key.strategy === 'ValueHash';
        })
        .map(({ id }) => id),
    );
    if (ids.size === 0) return [];
    const holds = (one: Document) => subdocumentsOf(schema, one).some(({ id }) => ids.has(id));
    return selectEverywhere(this.#source, holds, this.#budget);
  }

  #node(id: StoredId): GraphNode {
    let node = this.#nodes.get(id);
    if (!node) {
      node = { id, outgoing: [], incoming: [], hasOutgoing: false, hasIncoming: false };
      this.#nodes.set(id, node);
    }
    return node;
  }
}

function connect(from: GraphNode, property: StoredName, to: GraphNode): void {
  from.outgoing.push({ property, node: to });
  to.incoming.push({ property, node: from });
}
