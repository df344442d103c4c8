/** A view of the service as one operation reads it: in batches, and with the scope of its node ids. */
import DataLoader from 'dataloader';
import { VarveError } from '../common/errors.ts';
import type { Document } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { CommitView } from '../service/commit-view.ts';
import type { Commit } from '../service/values.ts';
import type { View } from '../service/view.ts';
import { splitScope } from './node-id.ts';

/** Finds subdocuments too. What is not in memory is read in batches. */
export class DocumentLoader {
  readonly #source: View;
  readonly #fallback: DocumentLoader | undefined;
  #batches: DataLoader<StoredId, Document | undefined> | undefined;

  constructor(source: View, fallback?: DocumentLoader) {
    this.#source = source;
    this.#fallback = fallback;
  }

  peek(id: StoredId): Document | undefined {
    return this.#source.peek(id);
  }

  load(id: StoredId): Promise<Document | undefined> {
    const document = this.peek(id);
    if (document) return Promise.resolve(document);
    const loaded = (this.#batches ??= new DataLoader((ids) => this.#source.get(ids))).load(id);
    const fallback = this.#fallback;
    return fallback ? loaded.then((found) => found ?? fallback.load(id)) : loaded;
  }

  /** As `load`, for an id that a user wrote, whose keys need not be escaped. */
  async find(id: StoredId): Promise<Document | undefined> {
    const [meant] = await this.#source.resolveIds([id]);
    return this.load(meant!);
  }

  /** Calls `then` at once if the document is in memory. */
  with<T>(id: StoredId, then: (document: Document | undefined) => T): T | Promise<T> {
    const document = this.peek(id);
    return document ? then(document) : this.load(id).then(then);
  }
}

interface ViewOptions {
  readonly source: View;
  readonly scope: string;
  readonly hasOwnSchema: boolean;
  readonly documents: DocumentLoader;
}

export class ScopedView {
  readonly source: View;
  /** The same as `source`, but undefined in a system graph. */
  readonly snapshot: CommitView | undefined;

  /** What the node ids of its documents name. */
  readonly scope: string;
  /** Whether its classes are other than those that the operation's types came from. */
  readonly hasOwnSchema: boolean;
  readonly documents: DocumentLoader;
  #versions: DataLoader<Document, number> | undefined;

  constructor({ source, scope, hasOwnSchema, documents }: ViewOptions) {
    this.source = source;
    this.snapshot = source instanceof CommitView ? source : undefined;
    this.scope = scope;
    this.hasOwnSchema = hasOwnSchema;
    this.documents = documents;
  }

  /** The same view, where a link to a document that it lacks leads to the one in `earlier`. */
  orElse(earlier: ScopedView): ScopedView {
    const { source, scope, hasOwnSchema } = this;
    const documents = new DocumentLoader(source, earlier.documents);
    return new ScopedView({ source, scope, hasOwnSchema, documents });
  }

  /** A subdocument has the version of its owner. */
  versionOf(document: Document): Promise<number> {
    this.#versions ??= new DataLoader((documents) => this.snapshot!.versionsOf(documents));
    return this.#versions.load(document);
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
  readonly view: ScopedView;
  readonly document: Document;
  readonly occasion: Occasion | undefined;

  constructor(view: ScopedView, document: Document, occasion?: Occasion) {
    this.view = view;
    this.document = document;
    this.occasion = occasion;
  }
}
