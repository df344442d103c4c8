/** One state as an operation reads it, and the documents found there. */
import DataLoader from 'dataloader';
import { VarveError } from '../common/errors.ts';
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { findDocuments } from '../query/find.ts';
import type { Source } from '../query/source.ts';
import type { Commit } from '../versioning/commit.ts';
import { storedIdOf, type RenamedPast } from '../versioning/history.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { splitScope } from './node-id.ts';

/** Finds subdocuments too. What is not in memory is read in batches. */
export class DocumentLoader {
  readonly #source: Source;
  #batches: DataLoader<StoredId, Document | undefined> | undefined;

  constructor(source: Source) {
    this.#source = source;
  }

  peek(id: StoredId): Document | undefined {
    return this.#source.peekDocument?.(id);
  }

  load(id: StoredId): Promise<Document | undefined> {
    const document = this.peek(id);
    if (document) return Promise.resolve(document);
    return (this.#batches ??= new DataLoader((ids) => findDocuments(this.#source, ids))).load(id);
  }

  /** Calls `then` at once if the document is in memory. */
  with<T>(id: StoredId, then: (document: Document | undefined) => T): T | Promise<T> {
    const document = this.peek(id);
    return document ? then(document) : this.load(id).then(then);
  }
}

interface ViewOptions {
  readonly source: Source;
  readonly snapshot?: Snapshot;
  readonly renamed?: RenamedPast;
  readonly scope: string;
  readonly hasOwnSchema: boolean;
  readonly documents: DocumentLoader;
}

export class View {
  readonly source: Source;
  /** Undefined in a system graph. */
  readonly snapshot: Snapshot | undefined;
  /** Present if `source` shows the snapshot under the ids and names of a later state. */
  readonly renamed: RenamedPast | undefined;
  /** What the node ids of its documents name. */
  readonly scope: string;
  /** Whether its classes are other than those that the operation's types came from. */
  readonly hasOwnSchema: boolean;
  readonly documents: DocumentLoader;
  #versions: DataLoader<StoredId, number> | undefined;

  constructor({ source, snapshot, renamed, scope, hasOwnSchema, documents }: ViewOptions) {
    this.source = source;
    this.snapshot = snapshot;
    this.renamed = renamed;
    this.scope = scope;
    this.hasOwnSchema = hasOwnSchema;
    this.documents = documents;
  }

  /** A subdocument has its owner's. */
  async versionOf(document: Document): Promise<number> {
    this.#versions ??= new DataLoader((ids) => this.snapshot!.versionsOf(ids));
    return this.#versions.load(await storedIdOf(document, this.renamed));
  }

  /** For a document of another time that the endpoint's types cannot show. */
  misfit(document: Document, reason: string): VarveError {
    const name = this.source.schema.context.compressId(document.id);
    const commit = this.snapshot?.commit.id;
    const endpoint = `/api/graphql/${splitScope(this.scope).database}/local/commit/${commit}`;
    const message = `${name} does not fit this endpoint's types: ${reason}. Read it at ${endpoint}`;
    return new VarveError('SCHEMA_VIOLATION', message);
  }
}

/** Why a document is in a subscription's event or in a change set. */
export interface Occasion {
  readonly commit: Commit;
  readonly change: 'added' | 'updated' | 'deleted' | 'commit';
  /** A deleted document is read in the past, but keeps the node id that caches know it by. */
  readonly scope: string;
}

/** What the resolvers of a class's fields are given. Links resolve in the same view. */
export class Row {
  readonly view: View;
  readonly document: Document;
  readonly occasion: Occasion | undefined;

  constructor(view: View, document: Document, occasion?: Occasion) {
    this.view = view;
    this.document = document;
    this.occasion = occasion;
  }
}
