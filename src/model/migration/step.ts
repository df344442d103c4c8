/** What every operation does to documents: edit each node, recheck the whole, and move its id. */
import { hash } from 'node:crypto';
import type { Violation } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { isBody, withChanges } from '../body.ts';
import { mapMembers } from '../collections.ts';
import { changedTypes } from '../changed-types.ts';
import { conformBody, violationsOf } from '../conform.ts';
import type { Body, Document } from '../document.ts';
import { generateId, ID_TOO_LONG, idWithSuffix, keySuffix } from '../ids.ts';
import { mapNodeFields } from '../map-nodes.ts';
import { getClass } from '../members.ts';
import { printValue } from '../print.ts';
import { Report } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import { idIri, isStorable, type StoredId, type StoredName } from '../stored-iri.ts';
import { asideName, getUncast, uncast } from './set-aside.ts';

export interface MigrationStep extends Succession {
  /** The schema before the operation. */
  readonly from: Schema;
  /** The schema after the operation. */
  readonly schema: Schema;
  /** Every top-level document that holds one of these types goes through `rewrite`. */
  readonly types: ReadonlySet<StoredName>;
  /** Whether it removes the instances of a class. */
  readonly removes: boolean;
  /**
   * No document means delete; a new id means move. Links are left as they were. The same document
   * comes back if nothing changed, or with violations.
   */
  rewrite(
    this: void,
    document: Document,
  ): { document: Document | undefined; violations: Violation[] };
  /**
   * As `rewrite`, for a document that the migration never saw, so it refuses nothing. With `keep`,
   * what would be lost is set aside. Without, that goes, and a value that cannot be cast stays as it is.
   */
  carry(this: void, document: Document, keep?: Keep): Document | undefined;
}

/** What each class and property is after an operation. Undefined for one that is gone. */
export interface Succession {
  followClass(this: void, definition: ClassDefinition): ClassDefinition | undefined;
  followField(this: void, definition: ClassDefinition, field: Field): Field | undefined;
}

export interface Keep {
  /** Of the operation, in its list. */
  readonly position: number;
  /** The properties that earlier operations made, whose values are nobody's edits. */
  readonly created: ReadonlySet<Field>;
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
  readonly renameType?: (name: StoredName) => StoredName;
  readonly renameProperty?: (name: StoredName, holder: ClassDefinition) => StoredName;
  /** The property whose values `edit` may fail to convert. */
  readonly casts?: StoredName;
}

export function toStep(from: Schema, effect: Effect): MigrationStep {
  const { schema: to } = effect;
  const succession = successionOf(effect);
  return {
    ...succession,
    from,
    schema: to,
    types: new Set([...changedTypes(from, to), ...(effect.types ?? [])]),
    removes: from.classes
      .values()
      .some((one) => !one.abstract && succession.followClass(one)?.abstract !== false),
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
    carry(document, keep) {
      const edit = (body: Body, definition: ClassDefinition) =>
        editWithoutLoss(from, effect, succession, { body, definition, keep });
      const ignored = new Report();
      const edited = editTree(
        from,
        { ...effect, edit: effect.edit && edit },
        document.body,
        ignored,
      );
      if (!edited) return undefined;
      const body = effect.encodes ? edited : conformBody(from, to, edited, ignored);
      const id = migratedId(from, effect, document, body);
      return { id: isStorable(id) ? id : document.id, body };
    },
  };
}

function successionOf({ schema, renameType, renameProperty }: Effect): Succession {
  const followClass = ({ storedName }: ClassDefinition) =>
    schema.classes.get(renameType?.(storedName) ?? storedName);
  return {
    followClass,
    followField: (definition, { storedName }) =>
      followClass(definition)?.fields.get(renameProperty?.(storedName, definition) ?? storedName),
  };
}

function editWithoutLoss(
  from: Schema,
  { edit, casts }: Effect,
  { followField }: Succession,
  { body, definition, keep }: { body: Body; definition: ClassDefinition; keep: Keep | undefined },
): Body | undefined {
  const report = new Report();
  const edited = edit!(body, definition, report);
  const aside = keep && { position: keep.position, type: definition.storedName };
  if (!edited) return aside && withChanges(body, [['@type', asideName(aside)]]);

  const changes: [string, Json][] = [];
  for (const field of definition.fields.values()) {
    const { key } = field;
    const [value, successor] = [body[key], followField(definition, field)];
    if (value === undefined) continue;
    if (!successor) {
      if (keep && !keep.created.has(field)) changes.push([asideName({ ...aside!, key }), value]);
    } else if (
      field.storedName === casts &&
      (report.problems.length > 0 || getUncast(value) !== undefined)
    ) {
      const printed = getUncast(value) ?? printValue(from, undefined, key, field, value);
      changes.push([successor.key, keep ? uncast(printed) : printed]);
    }
  }
  return changes.length > 0 ? withChanges(edited, changes) : edited;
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
  if (before.key.strategy !== after.key.strategy) {
    if (after.key.strategy !== 'Random') return generateId(to, after, body);
    // Every branch must arrive at the same id, or a merge could not tell that it is one document.
    return idWithSuffix(after, digestOf(keySuffix(from, before, document.body)));
  }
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

/** As long as a random suffix, and of the same letters. */
const digestOf = (text: string) => hash('sha256', text, 'base64url').slice(0, 16);
