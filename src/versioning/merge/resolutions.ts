/** Matches what a user decided to the conflicts that it is about. */
import { VarveError } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { escapedKeyIds } from '../../model/escaped-ids.ts';
import type { Choice } from '../../model/merge/conflict.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri } from '../../model/stored-iri.ts';
import { definitionIri, getDefinitionKey } from '../changes.ts';
import type { Conflict } from './merging.ts';

/** `OURS` is the state being built on. */
export type Side = 'OURS' | 'THEIRS';

/** Has exactly one of `take` and `value`. */
export interface Resolution {
  /** A document's id or a definition's name, short or full. */
  readonly documentId: string;
  /** Without one, `take` settles all of the document's conflicts. */
  readonly path?: readonly string[];
  /** `COMBINED` is refused where a conflict has no `combined` value. */
  readonly take?: Side | 'COMBINED';
  /** As in a write; null removes the value. */
  readonly value?: Json;
}

export interface Decisions {
  readonly resolutions?: readonly Resolution[];
  /** Takes the `combined` value of each conflict that has one, and no resolution. */
  readonly combine?: boolean;
  /** The side to take in the conflicts that are left. */
  readonly prefer?: Side;
}

/** Picks them out of a larger request. */
export const decisionsOf = ({ resolutions, combine, prefer }: Decisions): Decisions => ({
  resolutions,
  combine,
  prefer,
});

export class Resolutions {
  /** The first for each place. */
  readonly #byPlace = new Map<string, Resolution>();
  /** The first that settles all of a document, by its IRI. */
  readonly #byDocument = new Map<string, Resolution>();
  /** With the IRIs that each may mean. */
  readonly #unused = new Map<Resolution, string[]>();
  readonly #conflicting = new Set<string>();
  readonly #prefer: Side | undefined;
  readonly #combine: boolean;

  constructor(schema: Schema, { resolutions = [], combine = false, prefer }: Decisions) {
    this.#combine = combine;
    this.#prefer = prefer;
    for (const resolution of resolutions) {
      const { documentId, path, take, value } = resolution;
      if ((take === undefined) === (value === undefined)) {
        throw new VarveError('BAD_INPUT', `${describe(resolution)} needs either take or value`);
      }
      const [id, key] = [schema.context.getId(documentId), getDefinitionKey(schema, documentId)];
      const ids = id ? [id, ...escapedKeyIds(schema, id)] : [];
      const iris = [...ids.map(idIri), ...(key ? [definitionIri(key)] : [])];
      this.#unused.set(resolution, iris);
      for (const iri of iris) {
        const place = placeOf(iri, path);
        if (!this.#byPlace.has(place)) this.#byPlace.set(place, resolution);
        if (take && !path && !this.#byDocument.has(iri)) this.#byDocument.set(iri, resolution);
      }
    }
  }

  readonly resolve = ({ documentId, path, combined }: Conflict): Choice | undefined => {
    if (this.#unused.size > 0) this.#conflicting.add(documentId);
    const resolution =
      this.#byPlace.get(placeOf(documentId, path)) ?? this.#byDocument.get(documentId);
    if (!resolution) {
      const take = this.#combine && combined !== undefined ? 'COMBINED' : this.#prefer;
      return take && { take, isBlanket: true };
    }
    if (resolution.take === 'COMBINED' && combined === undefined) {
      const place = describe({ documentId: resolution.documentId, path });
      const message = `${place} takes COMBINED, but the two edits there cannot be combined. Take a side, or give a value`;
      throw new VarveError('BAD_INPUT', message);
    }
    this.#unused.delete(resolution);
    return resolution.take ? { take: resolution.take } : { value: resolution.value ?? null };
  };

  /** A resolution that fits no conflict is a slip, which `prefer` would otherwise hide. */
  requireAllUsed(toMatch: 'conflict' | 'document'): void {
    for (const [resolution, iris] of this.#unused) {
      if (toMatch === 'document' && iris.some((iri) => this.#conflicting.has(iri))) continue;
      throw new VarveError('BAD_INPUT', `${describe(resolution)} matches no conflict`);
    }
  }
}

const placeOf = (iri: string, path: readonly string[] = []) => JSON.stringify([iri, ...path]);

const describe = ({ documentId, path }: Resolution) =>
  `The resolution for ${documentId}${path?.length ? ` at ${path.join('.')}` : ''}`;
