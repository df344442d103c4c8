/** Matches what a user decided to the conflicts that it is about. */
import { VarveError } from '../../errors.ts';
import { jsonEquals, type Json } from '../../json/value.ts';
import type { Choice } from '../../model/merge/conflict.ts';
import type { Schema } from '../../model/schema.ts';
import { idIri } from '../../model/stored-iri.ts';
import { definitionIri, getDefinitionKey } from '../changes.ts';
import type { Conflict } from './three-way.ts';

/** `OURS` is the state being built on. */
export type Side = 'OURS' | 'THEIRS';

/** Has exactly one of `take` and `value`. */
export interface Resolution {
  /** A document's id or a definition's name, short or full. */
  readonly documentId: string;
  /** Without one, `take` settles all of the document's conflicts. */
  readonly path?: readonly string[];
  readonly take?: Side;
  /** As in a write; null removes the value. */
  readonly value?: Json;
}

export interface Decisions {
  readonly resolutions?: readonly Resolution[];
  /** The side to take in conflicts that have no resolution. */
  readonly prefer?: Side;
}

export class Resolutions {
  readonly #byIri = new Map<string, Resolution[]>();
  readonly #unused: Set<Resolution>;
  readonly #forConflictingDocuments = new Set<Resolution>();
  readonly #prefer: Side | undefined;

  constructor(schema: Schema, { resolutions = [], prefer }: Decisions) {
    this.#unused = new Set(resolutions);
    this.#prefer = prefer;
    for (const resolution of resolutions) {
      const { documentId, take, value } = resolution;
      if ((take === undefined) === (value === undefined)) {
        throw new VarveError('BAD_INPUT', `${describe(resolution)} needs either take or value`);
      }
      const [id, key] = [schema.context.getId(documentId), getDefinitionKey(schema, documentId)];
      for (const iri of new Set([id && idIri(id), key && definitionIri(key)])) {
        if (iri) this.#byIri.set(iri, [...(this.#byIri.get(iri) ?? []), resolution]);
      }
    }
  }

  readonly resolve = ({ documentId, path }: Conflict): Choice | undefined => {
    const candidates = this.#byIri.get(documentId) ?? [];
    for (const candidate of candidates) this.#forConflictingDocuments.add(candidate);
    const resolution =
      candidates.find((one) => jsonEquals(one.path ?? [], path)) ??
      candidates.find((one) => one.take && !one.path);
    if (!resolution) return this.#prefer && { take: this.#prefer };
    this.#unused.delete(resolution);
    return resolution.take ? { take: resolution.take } : { value: resolution.value ?? null };
  };

  /** A resolution that fits no conflict is a slip, which `prefer` would otherwise hide. */
  requireAllUsed(toMatch: 'conflict' | 'document'): void {
    const unused = [...this.#unused].find(
      (one) => toMatch === 'conflict' || !this.#forConflictingDocuments.has(one),
    );
    if (unused) throw new VarveError('BAD_INPUT', `${describe(unused)} matches no conflict`);
  }
}

const describe = ({ documentId, path }: Resolution) =>
  `The resolution for ${documentId}${path?.length ? ` at ${path.join('.')}` : ''}`;
