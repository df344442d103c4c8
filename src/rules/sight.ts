/** What one user sees of each document of one state. */
import type { Budget } from '../common/budget.ts';
import type { Json } from '../json/value.ts';
import { isBody, isFieldKey, withChanges } from '../model/body.ts';
import { mapMembers } from '../model/collections.ts';
import type { Body, Document } from '../model/document.ts';
import { layoutOf } from '../model/layout.ts';
import { mapLinks } from '../model/map-nodes.ts';
import type { ClassDefinition, Field, Schema } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import { conjunctsOf } from '../query/filter.ts';
import { holdsOnlyLinks } from '../query/indexes/conditions.ts';
import { keepMatching, passesNow } from '../query/match.ts';
import type { Source } from '../query/source.ts';
import { maskOfField, masksOfField, WHOLE, type Mask } from './mask.ts';
import type { Grant, Scope } from './ruleset.ts';
import { shapeOf, type Shape } from './shape.ts';

export const isUnconditional = ({ where }: Grant): boolean => conjunctsOf(where).length === 0;

export class Sight {
  /** The state with nothing hidden. */
  readonly base: Source;
  readonly scope: Scope;
  readonly shape: Shape;
  readonly budget: Budget;
  readonly #grants = new Map<StoredName, readonly Grant[]>();
  readonly #wholeTypes = new Map<StoredName, boolean>();
  readonly #allSeen = new Map<ClassDefinition, boolean>();

  constructor(base: Source, scope: Scope, budget: Budget) {
    this.base = base;
    this.scope = scope;
    this.shape = shapeOf(base.schema, scope.ruleset.policies);
    this.budget = budget;
  }

  /** The grants to read documents of exactly this class. */
  grantsOf(type: StoredName): readonly Grant[] {
    return this.#grants.getOrInsertComputed(type, () =>
      this.scope.grants(this.base.schema, 'read', type),
    );
  }

  /** For each top-level document that is in view, the masks of the rules that open it. */
  async masksOf(documents: readonly Document[]): Promise<Map<Document, Mask[]>> {
    const masks = new Map<Document, Mask[]>();
    const undecided: Document[] = [];
    for (const document of documents) {
      const known = this.#masksNow(document);
      if (!known) undecided.push(document);
      else if (known.length > 0) masks.set(document, known);
    }
    for (const [type, instances] of Map.groupBy(undecided, ({ body }) => body['@type'])) {
      for (const { where, mask } of this.grantsOf(type)) {
        for (const document of await keepMatching(this.base, where, instances, this.budget))
          masks.getOrInsert(document, []).push(mask);
      }
    }
    return masks;
  }

  /** Those of the ids that are hidden, or that no document has. */
  async findHidden(ids: readonly StoredId[]): Promise<Set<StoredId>> {
    const found = (await this.base.getDocuments(ids)).filter((one) => one !== undefined);
    const hidden = new Set(ids);
    for (const { id } of (await this.masksOf(found)).keys()) hidden.delete(id);
    return hidden;
  }

  /** Each top-level document without its hidden fields and links, or undefined if it is hidden. */
  async reveal(documents: readonly (Document | undefined)[]): Promise<(Document | undefined)[]> {
    const masks = await this.masksOf(documents.filter((one) => one !== undefined));
    const targets = new Set<StoredId>();
    const bodies = documents.map((document) => {
      const open = document && masks.get(document);
      return open && this.#cut(document.body, open, targets);
    });
    const hidden = targets.size > 0 ? await this.findHidden([...targets]) : targets;
    const keep = (target: StoredId) => (hidden.has(target) ? undefined : target);
    return bodies.map((cut, at) => {
      const body = cut && hidden.size > 0 ? mapLinks(this.base.schema, cut, keep) : cut;
      return body && { id: documents[at]!.id, body };
    });
  }

  /** As `reveal`, if the document is in view and that can be told from what is in memory. */
  revealNow(document: Document): Document | undefined {
    const masks = this.#masksNow(document);
    if (!masks?.length) return undefined;
    if (this.#isShownWhole(document.body['@type'], masks)) return document;
    const targets = new Set<StoredId>();
    const body = this.#cut(document.body, masks, targets);
    for (const id of targets) {
      const target = this.base.peekDocument?.(id);
      if (!target || !this.#masksNow(target)?.length) return undefined;
    }
    return { id: document.id, body };
  }

  /** Whether every document of these classes that is in view shows this field, links aside. */
  alwaysShows(types: readonly StoredName[], { storedName }: Field): boolean {
    return types.every((type) =>
      this.grantsOf(type).every(({ mask }) => maskOfField(mask, storedName) === WHOLE),
    );
  }

  /** A body without the fields that these masks close. Its links stay. */
  cut(body: Body, masks: readonly Mask[]): Body {
    return this.#cut(body, masks, new Set());
  }

  /** Undefined if a rule must read or search to tell. */
  #masksNow(document: Document): Mask[] | undefined {
    const masks: Mask[] = [];
    for (const { where, mask } of this.grantsOf(document.body['@type'])) {
      const passes = passesNow(this.base, where, document);
      if (passes === undefined) return undefined;
      if (passes) masks.push(mask);
    }
    return masks;
  }

  #isShownWhole(type: StoredName, masks: readonly Mask[]): boolean {
    if (!masks.includes(WHOLE)) return false;
    return this.#wholeTypes.getOrInsertComputed(type, () => {
      const { fields } = this.base.schema.classes.get(type)!;
      if (fields.size !== this.shape.schema.classes.get(type)?.fields.size) return false;
      for (const field of fields.values()) {
        if (field.range.kind !== 'class') continue;
        if (!holdsOnlyLinks(field) || !this.#seesAllOf(field.range.class)) return false;
      }
      return true;
    });
  }

  /** Adds to `targets` the links that are left, unless they are sure to be in view. */
  #cut(body: Body, masks: readonly Mask[], targets: Set<StoredId>): Body {
    const type = body['@type'];
    const fields = fieldsByKey(this.base.schema, type);
    const open = fieldsByKey(this.shape.schema, type);
    const changes: [string, Json | undefined][] = [];
    for (const key in body) {
      if (!isFieldKey(key)) continue;
      const field = open?.has(key) ? fields!.get(key) : undefined;
      const inner = field ? masksOfField(masks, field.storedName) : [];
      // A List is never absent, so a hidden one is empty.
      if (inner.length === 0) changes.push([key, field?.family.kind === 'list' ? [] : undefined]);
      else if (field!.range.kind === 'class') {
        const isSure = this.#seesAllOf(field!.range.class);
        const value = mapMembers(body[key]!, field!, (member) => {
          if (isBody(member)) return this.#cut(member, inner, targets);
          if (!isSure) targets.add(member as StoredId);
          return member;
        });
        if (value !== body[key]) changes.push([key, value]);
      }
    }
    return changes.length > 0 ? withChanges(body, changes) : body;
  }

  #seesAllOf(range: ClassDefinition): boolean {
    return this.#allSeen.getOrInsertComputed(range, () =>
      [range, ...range.descendants].every(
        (one) =>
          one.abstract || one.subdocument || this.grantsOf(one.storedName).some(isUnconditional),
      ),
    );
  }
}

function fieldsByKey({ classes }: Schema, type: StoredName) {
  const definition = classes.get(type);
  return definition && layoutOf(definition).byKey;
}
