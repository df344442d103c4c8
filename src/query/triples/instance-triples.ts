/**
 * The documents of a source as triples. A known subject is found in the id tree, anything else
 * through the derived indexes; triples are made from a document when it is reached.
 */
import { LRUCache } from 'lru-cache';
import { SCHEMALESS_TYPE, type Document } from '../../model/document.ts';
import { getClass } from '../../model/members.ts';
import { storedNamesOf } from '../../model/schema.ts';
import { idIri, isStorable, nameIri, toStoredId, type StoredName } from '../../model/stored-iri.ts';
import { objectMark, PLAIN_NODE } from '../../model/triples/plain-node.ts';
import type { Triple } from '../../model/triples/triple.ts';
import { possibleOwners } from '../find.ts';
import type { Source } from '../source.ts';
import { holdersPass, listedPass, passesOf, visitCandidates, type Pass } from './candidates.ts';
import { planLookup } from './plan-lookup.ts';
import { storedTriples } from './stored-triples.ts';
import {
  bySubject,
  visitEach,
  visitMatches,
  type Pacer,
  type TriplePattern,
  type TripleSource,
  type Visitor,
} from './triple-source.ts';

const CACHED_TRIPLES = 100_000;

/** A document with the triples of all its nodes. */
interface Opened {
  readonly document: Document;
  readonly nodes: ReadonlyMap<string, readonly Triple[]>;
  readonly size: number;
}

/** Whether a node belongs to this document only. A ValueHash subdocument may be in many. */
export const isOwnNode = (documentIri: string, node: string): boolean =>
  node.startsWith(documentIri) &&
  (node.length === documentIri.length || node[documentIri.length] === '/');

/** Keeps the documents last read, so it should live for one request. */
export class InstanceTriples implements TripleSource {
  readonly source: Source;
  readonly #pace: Pacer;
  /** By the IRI of the document, and of each node that it shares. */
  readonly #opened = new LRUCache<string, Opened>({
    maxSize: CACHED_TRIPLES,
    sizeCalculation: ({ size }) => Math.min(size, CACHED_TRIPLES / 10),
  });
  /** Asked once, so that a state without them pays no lookup for each pattern. */
  #hasPlainNodes: Promise<boolean> | undefined;

  constructor(source: Source, pace: Pacer) {
    this.source = source;
    this.#pace = pace;
  }

  async match(pattern: TriplePattern, visit: Visitor<Triple>): Promise<boolean> {
    const { subject, predicate, object } = pattern;
    if (subject !== undefined) {
      let holder = this.#opened.get(subject) ?? (await this.#findHolder(subject));
      if (holder && this.source.complete) holder = await this.#complete(holder.document, predicate);
      const triples = holder?.nodes.get(subject) ?? [];
      if (triples.length > 16) await this.#pace(triples.length >> 4);
      return visitMatches(triples, pattern, visit);
    }

    const isNode = typeof object === 'string';
    const lookup = planLookup(this.source.schema, pattern);
    if (await (this.#hasPlainNodes ??= this.#findPlainNode()))
      lookup.types.add(object === undefined ? PLAIN_NODE : objectMark(object));
    const passes = passesOf(this.source, lookup, isNode ? toStoredId(object) : undefined);
    if (isNode && lookup.linkers.size > 0) passes.push(await this.#holdersPass(object));
    const shared = new Set<string>();
    return visitCandidates(passes, this.#pace, async (document) => {
      const iri = idIri(document.id);
      const { nodes } = this.source.complete
        ? await this.#complete(document, predicate)
        : this.#open(document);
      return visitEach(nodes, ([node, triples]) => {
        const isRepeat = !isOwnNode(iri, node) && shared.size === shared.add(node).size;
        return isRepeat || visitMatches(triples, pattern, visit);
      });
    });
  }

  /** The document that `node` is, or all those that it is a part of. */
  async holdersOf(node: string): Promise<Document[]> {
    const holders: Document[] = [];
    await visitCandidates([await this.#holdersPass(node)], this.#pace, (document) => {
      if (this.#open(document).nodes.has(node)) holders.push(document);
      return true;
    });
    return holders;
  }

  documents(visit: Visitor<Document>): Promise<boolean> {
    const types = new Set([...this.source.schema.classes.keys(), SCHEMALESS_TYPE]);
    return visitCandidates([holdersPass(this.source, types)], this.#pace, visit);
  }

  async #findPlainNode(): Promise<boolean> {
    const pass = holdersPass(this.source, new Set([PLAIN_NODE]));
    return !(await visitCandidates(
      [pass],
      () => this.#pace(0),
      () => false,
    ));
  }

  async #holdersPass(node: string): Promise<Pass> {
    const owner = await this.#findOwner(node);
    return owner ? listedPass([owner.document]) : holdersPass(this.source, this.#sharedTypes(node));
  }

  async #findHolder(node: string): Promise<Opened | undefined> {
    let holder = await this.#findOwner(node);
    if (holder) return holder;
    const pass = holdersPass(this.source, this.#sharedTypes(node));
    await visitCandidates([pass], this.#pace, (document) => {
      const opened = this.#open(document);
      if (opened.nodes.has(node)) holder = opened;
      return !holder;
    });
    return holder;
  }

  async #findOwner(node: string): Promise<Opened | undefined> {
    const id = toStoredId(node);
    const above = possibleOwners(id).filter((one) => one !== '' && isStorable(one));
    for (const one of [id, ...above]) {
      const opened = this.#opened.get(idIri(one));
      if (opened?.document.id === one && opened.nodes.has(node)) return opened;
    }
    for (const ids of [isStorable(id) ? [id] : [], above]) {
      for (const document of await this.source.getDocuments(ids)) {
        const opened = document && this.#open(document);
        if (opened?.nodes.has(node)) return opened;
      }
    }
    return undefined;
  }

  /** The ValueHash subdocument classes that `node` may be an instance, or a part, of. */
  #sharedTypes(node: string): Set<StoredName> {
    const classes = [...this.source.schema.classes.values()].filter(
      ({ subdocument, key, stemIri }) =>
        subdocument && key.strategy === 'ValueHash' && node.startsWith(stemIri),
    );
    return storedNamesOf(classes);
  }

  #open(document: Document): Opened {
    const iri = idIri(document.id);
    const known = this.#opened.get(iri);
    if (known) return known;
    const opened = this.#expand(document);
    for (const [node, triples] of opened.nodes) {
      if (isOwnNode(iri, node)) continue;
      this.#opened.set(node, { document, nodes: new Map([[node, triples]]), size: triples.length });
    }
    this.#opened.set(iri, opened);
    return opened;
  }

  async #complete(document: Document, predicate: string | undefined): Promise<Opened> {
    for (const field of getClass(this.source.schema, document.body)?.fields.values() ?? []) {
      if (predicate !== undefined && predicate !== nameIri(field.storedName)) continue;
      document = await this.source.complete!(document, field);
    }
    return this.#expand(document);
  }

  #expand(document: Document): Opened {
    const triples = storedTriples(this.source.schema, document);
    return { document, nodes: bySubject(triples), size: triples.length };
  }
}
