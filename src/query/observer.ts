import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { IndexDefinition } from './indexes/definition.ts';
import type { Search, Source } from './source.ts';

/**
 * Is told what a write reads, before each read. It may throw to stop the write.
 *
 * Code that runs in a write and reads a layer directly, past `LayerSource` and `Draft`, must tell
 * the observer itself. The difference between the write's own states needs no telling.
 */
export interface Observer {
  /** These ids are looked up or written, whether or not they exist. */
  onIds?(ids: readonly StoredId[]): void;
  /** A search for top-level documents. What its filter reads through links is told separately. */
  onSearch?(source: Source, search: Search): void;
  onHolders?(types: ReadonlySet<StoredName>): void;
  onReferrers?(targets: ReadonlySet<StoredId>): void;
  /** The write depends on something that the other calls cannot describe, such as the head's id. */
  onAnything?(): void;
  /** This many candidates of a search are read. */
  onCandidates?(count: number): void;
  /** An index is needed that would take long to bring to a layer of this many documents. */
  onFarIndex?(definition: IndexDefinition, documents: number): void;
}
