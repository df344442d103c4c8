/**
 * Puts what is hidden in a stored document into the new body that a user wrote without seeing it:
 * hidden fields, also inside subdocuments, and links to hidden documents.
 */
import { printCanonical } from '../json/print.ts';
import { isJsonArray, jsonEquals, type Json } from '../json/value.ts';
import { isBody, withChanges } from '../model/body.ts';
import { depthOf, mapMembers, storedCollection, toSet, trimRow } from '../model/collections.ts';
import type { Body, FieldKey } from '../model/document.ts';
import { memberName } from '../model/ids.ts';
import { mapLinks } from '../model/map-nodes.ts';
import { getClass } from '../model/members.ts';
import type { Field, Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { valueText } from '../model/value-text.ts';
import { initialValue, type Edit } from './edits.ts';
import { masksOfField, WHOLE, type Mask } from './mask.ts';
import type { Sight } from './sight.ts';

/** What an update did to the document's own fields, which its new body alone does not tell. */
export interface Intent {
  /** Set to null. */
  readonly cleared: ReadonlySet<FieldKey>;
  /** Lists whose subdocuments were changed by `edit` alone. */
  readonly edited: ReadonlySet<FieldKey>;
}

export interface Grafted {
  readonly body: Body;
  /**
   * The hidden fields that the user gave a value. They count as changed even if it is the stored
   * one, or a refusal would tell a right guess from a wrong one.
   */
  readonly blindEdits: readonly Edit[];
}

/** What the user saw of one document: the fields that `masks` open, without the links to `hidden`. */
export interface Seen {
  readonly sight: Sight;
  readonly masks: readonly Mask[];
  readonly hidden: ReadonlySet<StoredId>;
}

export const bodyAsSeen = (body: Body, { sight, masks, hidden }: Seen): Body =>
  mapLinks(sight.base.schema, sight.cut(body, masks), (link) =>
    hidden.has(link) ? undefined : link,
  );

/** `stored` is of the class of `written`, or undefined for a new document. */
export function graft(
  stored: Body | undefined,
  written: Body,
  seen: Seen,
  intent?: Intent,
): Grafted {
  const grafter = new Grafter(seen, intent);
  const body = grafter.node([], stored, stored ? seen.masks : [WHOLE], written);
  return { body, blindEdits: grafter.blindEdits };
}

type Path = readonly Field[];

class Grafter {
  readonly blindEdits: Edit[] = [];
  readonly #seen: Seen;
  readonly #schema: Schema;
  readonly #hidden: ReadonlySet<Json>;
  readonly #intent: Intent | undefined;

  constructor(seen: Seen, intent: Intent | undefined) {
    this.#seen = seen;
    this.#schema = seen.sight.base.schema;
    this.#hidden = seen.hidden;
    this.#intent = intent;
  }

  node(above: Path, stored: Body | undefined, masks: readonly Mask[], written: Body): Body {
    const definition = getClass(this.#schema, written)!;
    const known = getClass(this.#seen.sight.shape.schema, written)?.fields;
    const changes = Array.from(definition.fields.values(), (field) => {
      const [path, old, value] = [[...above, field], stored?.[field.key], written[field.key]];
      const inner = known?.has(field.storedName) ? masksOfField(masks, field.storedName) : [];
      const isShown = inner.length > 0;
      const isCleared = above.length === 0 && this.#intent?.cleared.has(field.key);
      const isEmptyList = field.family.kind === 'list' && jsonEquals(value, []);
      if (stored && !isShown) {
        if (!isCleared && (value === undefined || isEmptyList)) return [field.key, old] as const;
        const isKey = 'fields' in definition.key && definition.key.fields.includes(field);
        if (!isKey) this.blindEdits.push({ path });
      }
      const kept = isShown || isBody(old) ? old : undefined;
      const grafted =
        field.range.kind === 'class' ? this.#members(path, kept, inner, value) : value;
      // The user's classes lack a closed field's default, and do not insist on a List that can be hidden.
      const isOwed = field.family.kind === 'list' || (!stored && !isShown);
      const fallback = isOwed && grafted === undefined;
      return [
        field.key,
        fallback ? initialValue(this.#schema, definition, field) : grafted,
      ] as const;
    });
    return withChanges(written, changes);
  }

  #members(path: Path, old: Json | undefined, masks: readonly Mask[], value: Json | undefined) {
    const field = path.at(-1)!;
    if (old === undefined) {
      return value && mapMembers(value, field, (one) => this.#member(path, undefined, masks, one));
    }
    if (depthOf(field) === 0) return this.#cell(path, old, masks, value, 0);
    const members =
      field.family.kind === 'array'
        ? (this.#cell(path, old, masks, value, depthOf(field)) as readonly Json[])
        : this.#collection(path, old as readonly Json[], masks, (value ?? []) as readonly Json[]);
    if (value === undefined && members.length === 0) return undefined;
    return storedCollection(field.family.kind === 'set' ? toSet(members) : members, field);
  }

  #member(path: Path, old: Json | undefined, masks: readonly Mask[], member: Json): Json {
    if (!isBody(member)) return member;
    const isSame = isBody(old) && old['@type'] === member['@type'];
    return this.node(path, isSame ? old : undefined, isSame ? masks : [WHOLE], member);
  }

  /** A subdocument that was written anew keeps its random id if it has something hidden to keep. */
  #matched(path: Path, old: Json, masks: readonly Mask[], member: Json): Json {
    const grafted = this.#member(path, old, masks, member);
    if (!isBody(old) || !isBody(grafted) || jsonEquals(grafted, member)) return grafted;
    return withChanges(grafted, [['@id', old['@id']]]);
  }

  /** A single value, or the cells of an Array, which are matched by position. */
  #cell(
    path: Path,
    old: Json | undefined,
    masks: readonly Mask[],
    value: Json | undefined,
    depth: number,
  ): Json | undefined {
    if (depth > 0) {
      const [was, is] = [isJsonArray(old) ? old : [], isJsonArray(value) ? value : []];
      const cells = Array.from(
        { length: Math.max(was.length, is.length) },
        (_, at) => this.#cell(path, was[at], masks, is[at], depth - 1) ?? null,
      );
      return trimRow(cells, depth);
    }
    if (value !== undefined && value !== null) return this.#member(path, old, masks, value);
    return old !== undefined && this.#hidden.has(old) ? old : undefined;
  }

  /** In a List, a hidden link stays behind the nearest member before it that is still there. */
  #collection(path: Path, old: readonly Json[], masks: readonly Mask[], written: readonly Json[]) {
    const seen = new Map<number, Json>();
    for (const [at, member] of old.entries()) {
      if (isBody(member)) seen.set(at, bodyAsSeen(member, { ...this.#seen, masks }));
      else if (!this.#hidden.has(member)) seen.set(at, member);
    }
    const origins = this.#match(path, seen, written);
    if (path.at(-1)!.family.kind === 'set') {
      // Members that differ only in what is hidden look like one, and stay or go together.
      const alike = Map.groupBy(seen.keys(), (at) => printCanonical(seen.get(at)!));
      const kept = written.flatMap((member, at) => {
        const origin = origins[at];
        if (origin === undefined) return [this.#member(path, undefined, masks, member)];
        return alike
          .get(printCanonical(seen.get(origin)!))!
          .map((one) => this.#matched(path, old[one]!, masks, member));
      });
      return [...kept, ...old.filter((member) => this.#hidden.has(member))];
    }
    const survivors = new Set(origins);
    const following = new Map<number, Json[]>();
    let anchor = -1;
    for (const [at, member] of old.entries()) {
      if (survivors.has(at)) anchor = at;
      else if (this.#hidden.has(member)) following.getOrInsert(anchor, []).push(member);
    }
    const members = written.flatMap((member, at) => {
      const origin = origins[at];
      if (origin === undefined) return [this.#member(path, undefined, masks, member)];
      return [this.#matched(path, old[origin]!, masks, member), ...(following.get(origin) ?? [])];
    });
    return [...(following.get(-1) ?? []), ...members];
  }

  /**
   * For each written member, the position of the stored one that it is: the one that looks the same,
   * or has its id, or has its content but for random ids. An `edit` may change a key, so after one
   * the rest are matched in order.
   */
  #match(path: Path, seen: ReadonlyMap<number, Json>, written: readonly Json[]) {
    const [schema, left] = [this.#schema, new Map(seen)];
    const origins = new Array<number | undefined>(written.length).fill(undefined);
    const matchBy = (nameOf: (body: Body) => string) => {
      const textOf = (member: Json) =>
        isBody(member) ? `{${nameOf(member)}` : `"${member as string}`;
      const waiting = Map.groupBy([...left].reverse(), ([, member]) => textOf(member));
      for (const [at, member] of written.entries()) {
        origins[at] ??= waiting.get(textOf(member))?.pop()?.[0];
        left.delete(origins[at]!);
      }
    };
    matchBy(printCanonical);
    matchBy((body) => memberName(schema, body));
    matchBy((body) => valueText(schema, body));
    const isEdited = path.length === 1 && this.#intent?.edited.has(path[0]!.key);
    if (isEdited) matchBy((body) => body['@type']);
    return origins;
  }
}
