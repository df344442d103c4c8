/** Reads the subject of a proposal for one document against a state. */
import { printCanonical } from '../json/print.ts';
import type { JsonObject } from '../json/value.ts';
import { type Body, type Document, SCHEMALESS_TYPE } from '../model/document.ts';
import type { Schema } from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { hashOf, KIND } from '../store/hash.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { DocumentSubject } from './proposal.ts';

type Base = Pick<DocumentSubject, 'baseVersion' | 'baseHash'>;

export const hashOfBody = (body: Body) => hashOf(KIND.value + printCanonical(body));

export async function baseOf(snapshot: Snapshot, id: StoredId): Promise<Base> {
  const [[version], [document]] = [
    await snapshot.versionsOf([id]),
    await snapshot.source.getDocuments([id]),
  ];
  return {
    baseVersion: version!,
    baseHash: document && hashOfBody(document.body),
  };
}

export const isSameBase = (a: Base, b: Base): boolean =>
  a.baseVersion === b.baseVersion && a.baseHash === b.baseHash;

/** Completes a new value with the id and the class that it may leave out. */
export function inputOf(
  schema: Schema,
  id: StoredId,
  newValue: JsonObject,
  existing: Document | undefined,
): { input: JsonObject; rawJson: boolean } {
  const type = existing?.body['@type'];
  const rawJson = type === SCHEMALESS_TYPE;
  const defaults: JsonObject =
    type && !rawJson ? { '@type': schema.context.compressName(type) } : {};
  return { input: { '@id': idIri(id), ...defaults, ...newValue }, rawJson };
}
