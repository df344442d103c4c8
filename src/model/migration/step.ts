/** What every operation does to documents: edit each node, recheck the whole, and move its id. */
import type { Violation } from '../../errors.ts';
import { isBody } from '../body.ts';
import { mapMembers } from '../collections.ts';
import { changedTypes } from '../changed-types.ts';
import { conformBody, violationsOf } from '../conform.ts';
import type { Body, Document } from '../document.ts';
import { generateId, ID_TOO_LONG, idWithSuffix, keySuffix } from '../ids.ts';
import { mapNodeFields } from '../map-nodes.ts';
import { getClass } from '../members.ts';
import { Report } from '../report.ts';
import type { ClassDefinition, Schema } from '../schema.ts';
import { idIri, isStorable, type StoredId, type StoredName } from '../stored-iri.ts';

export interface MigrationStep {
  /** The schema after the operation. */
  readonly schema: Schema;
  /** Every top-level document that holds one of these types goes through `rewrite`. */
  readonly types: ReadonlySet<StoredName>;
  /**
   * No document means delete; a new id means move. Links are left as they were. The same document
   * comes back if nothing changed, or with violations.
   */
  rewrite(
    this: void,
    document: Document,
  ): { document: Document | undefined; violations: Violation[] };
}

export interface Effect {
  readonly schema: Schema;
  /** Types to rewrite, besides those that the two schemas show to have changed. */
  readonly types?: Iterable<StoredName>;
  /** Changes one document or subdocument, after those inside it; `undefined` deletes it. */
  readonly edit?: (body: Body, definition: ClassDefinition, report: Report) => Body | undefined;
  /** Whether `edit` leaves all of a body encoded for the new schema. */
  readonly encodes?: boolean;
  /** For the ids that follow from no stem. */
  readonly moveId?: (id: StoredId) => StoredId;
}

export function toStep(from: Schema, effect: Effect): MigrationStep {
  const { schema: to } = effect;
  return {
    schema: to,
    types: new Set([...changedTypes(from, to), ...(effect.types ?? [])]),
    rewrite(document) {
      const report = new Report();
      const edited = editTree(from, effect, document.body, report);
      if (!edited) return { document: undefined, violations: [] };
      const isSound = () => report.problems.length === 0;
      const body = isSound() ? conformBody(effect.encodes ? to : from, to, edited, report) : edited;
      const id = isSound() ? migratedId(from, effect, document, body) : document.id;
      if (!isStorable(id)) report.problems.push(ID_TOO_LONG);
      const isSame = !isSound() || (id === document.id && body === document.body);
      return {
        document: isSame ? document : { id, body },
        violations: violationsOf(from, document, report),
      };
    },
  };
}

function editTree(from: Schema, effect: Effect, body: Body, report: Report): Body | undefined {
  const definition = getClass(from, body);
  if (!effect.edit || !definition) return body;
  const inner = mapNodeFields(from, body, (value, field) =>
    mapMembers(value, field, (member, position) => {
      if (!isBody(member)) return member;
      const depth = report.path.length;
      report.path.push(field.name, ...position);
      const edited = editTree(from, effect, member, report);
      report.path.length = depth;
      return edited;
    }),
  );
  return effect.edit(inner, definition, report);
}

function migratedId(from: Schema, effect: Effect, document: Document, body: Body): StoredId {
  const { schema: to, moveId } = effect;
  const { id } = document;
  const [before, after] = [getClass(from, document.body), getClass(to, body)];
  if (!before || !after) return moveId?.(id) ?? id;
  if (before.key.strategy !== after.key.strategy) return generateId(to, after, body);
  if (after.key.strategy === 'Random') {
    const iri = idIri(id);
    if (!iri.startsWith(before.stemIri)) return moveId?.(id) ?? id;
    return idWithSuffix(after, iri.slice(before.stemIri.length));
  }
  const suffix = keySuffix(to, after, body);
  const isSame =
    before.stemIri === after.stemIri && suffix === keySuffix(from, before, document.body);
  return isSame ? id : idWithSuffix(after, suffix);
}
