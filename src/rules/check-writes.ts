/**
 * Decides whether a user may make the changes that lead from one state to another. A transaction, a
 * merge and a proposal all end here.
 *
 * One rule must allow the whole change of a document. Its `where` is tested in the first state and
 * its `check` in the second, both with nothing hidden.
 */
import type { Budget } from '../common/budget.ts';
import { jsonEquals } from '../json/value.ts';
import type { Body, Document } from '../model/document.ts';
import type { Field } from '../model/schema.ts';
import type { StoredId, StoredName } from '../model/stored-iri.ts';
import type { LayerSource } from '../query/layer-source.ts';
import type { DocumentChange } from '../query/layer.ts';
import { keepMatching } from '../query/match.ts';
import type { Filter } from '../query/source.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { editsOf, type Edit } from './edits.ts';
import { maskOfField, masksOfField, type Mask } from './mask.ts';
import { RuleRefusal } from './refusal.ts';
import type { Scope } from './ruleset.ts';
import { isSideEffect, withoutDeletedTargets } from './side-effects.ts';
import { Sight } from './sight.ts';
import { readScopeOf, writeGrantsOf, type WriteGrant, type WriteRules } from './write-rules.ts';
import type { WriteAction } from './write-shape.ts';

export interface Checking extends WriteRules {
  readonly budget: Budget;
  /**
   * For a merge, the policies under which the user reads what is merged. Without them, a merge could
   * bring what they hide to a branch where it shows.
   */
  readonly origin?: Scope;
}

const HIDDEN_CHANGE = 'This would change something that the rules do not let you change';

export const classesRefusal = () =>
  new RuleRefusal('Classes cannot be changed through rules', 'The change alters the classes');

/** For changes that the user did not write out, so a refusal names only what is in view. */
export async function requireAllowed(before: Snapshot, after: Snapshot, checking: Checking) {
  if (before.commit.schema !== after.commit.schema) throw classesRefusal();
  const check = new WriteCheck(before.source, after.source, checking);
  for await (const changes of before.source.layer.changesTo(after.source.layer)) {
    for (const change of changes) {
      if (!(await isSideEffect(before.source, after.source, change))) await check.require(change);
    }
  }
}

export class WriteCheck {
  readonly before: Sight;
  readonly #after: Sight;
  readonly #origin: Sight | undefined;
  readonly #checking: Checking;
  readonly #grants = new Map<string, ReturnType<typeof writeGrantsOf>>();

  /** The two states have the same classes. */
  constructor(before: LayerSource, after: LayerSource, checking: Checking) {
    const { budget, origin } = checking;
    const reads = readScopeOf(checking, before.schema);
    this.before = new Sight(before, reads, budget);
    this.#after = new Sight(after, reads, budget);
    this.#origin = origin && new Sight(after, origin, budget);
    this.#checking = checking;
  }

  grants(action: WriteAction, type: StoredName): readonly WriteGrant[] {
    return this.#grantsOf(action, type).grants;
  }

  /** `blindEdits` is given for a document that the user wrote, and so may be told of. See `graft`. */
  async require({ id, before, after }: DocumentChange, blindEdits?: readonly Edit[]) {
    await this.#checking.budget.step();
    if (before && after && before['@type'] === after['@type'])
      return this.#require('update', id, before, after, blindEdits);
    if (before) await this.#require('delete', id, before, undefined, blindEdits);
    if (after) await this.#require('create', id, undefined, after, blindEdits);
  }

  /** Why this grant does not allow the change. Undefined if it does. */
  async objection(
    grant: WriteGrant,
    { id, before, after }: DocumentChange,
    blindEdits: readonly Edit[] = [],
  ) {
    const { place } = grant.rule;
    if (before && !(await passes(this.before, grant.where, { id, body: before })))
      return `${place}.where does not hold`;
    if (!after) return undefined;
    if (![...grant.values].every(([key, value]) => jsonEquals(after[key], value)))
      return `${place}.set gives other values`;

    const shown = [
      await (before ? masksOf(this.before, id, before) : masksOf(this.#after, id, after)),
      ...(this.#origin ? [await masksOf(this.#origin, id, after)] : []),
    ];
    const later = this.#origin ? await masksOf(this.#after, id, after) : [];
    const { base } = this.before;
    const start =
      before && (await withoutDeletedTargets(base, this.#after.base, { id, body: before }));
    for (const edit of [...editsOf(base.schema, start, after), ...blindEdits]) {
      if (grant.values.has(edit.path[0]!.key)) continue;
      const name = () => edit.path.map((field) => field.name).join('.');
      if (!shown.every((masks) => mayEdit(grant.mask, masks, edit)))
        return `${place} does not open the field ${name()}`;
      // A rule may let the user write a field that they cannot read, but not carry its value into view.
      if (this.#origin && !edit.isRemoval && !showsEdit(shown[1]!, edit) && showsEdit(later, edit))
        return `${name()} is hidden where it comes from`;
      if (await this.#touchesHidden(edit))
        return `${name()} would gain or lose a link to a hidden document`;
    }
    if (await passes(this.#after, grant.check, { id, body: after })) return undefined;
    return `${place}.check does not hold`;
  }

  async #require(
    action: WriteAction,
    id: StoredId,
    before: Body | undefined,
    after: Body | undefined,
    blindEdits: readonly Edit[] | undefined,
  ) {
    const { context } = this.before.base.schema;
    const name = context.compressId(id);
    const isShown = async (sight: Sight | undefined, body: Body | undefined) =>
      !sight || !body || (await masksOf(sight, id, body)).length > 0;
    const [wasShown, staysShown] = [
      await isShown(this.before, before),
      await isShown(this.#after, after),
    ];
    const isFromHidden = !(await isShown(this.#origin, after));
    const mayName = blindEdits ?? (before ? wasShown : staysShown && !isFromHidden);
    const refuse = (reason: string) =>
      new RuleRefusal(
        mayName ? `The rules do not let you ${action} ${name} like this` : HIDDEN_CHANGE,
        `Cannot ${action} ${name}: ${reason}`,
      );
    if (!wasShown) throw refuse('no rule lets the user read it');

    const type = (before ?? after)!['@type'];
    const { grants, problems } = this.#grantsOf(action, type);
    const objections = [...problems];
    for (const grant of grants) {
      const objection = await this.objection(grant, { id, before, after }, blindEdits);
      if (objection !== undefined) objections.push(objection);
      else if (!staysShown) throw refuse('no rule would let the user read it afterwards');
      else if (isFromHidden) throw refuse('no rule lets the user read it where it comes from');
      else return;
    }
    throw refuse(
      objections.join('; ') || `no policy gives ${action} on ${context.compressName(type)} here`,
    );
  }

  /** A link may lead to a document that is in view already, or to one that the same write creates. */
  async #touchesHidden({ linked = [], unlinked = [] }: Edit): Promise<boolean> {
    if (linked.length + unlinked.length === 0) return false;
    const hidden = await this.before.findHidden([...linked, ...unlinked]);
    return (await this.before.base.getDocuments([...hidden])).some((one) => one !== undefined);
  }

  #grantsOf(action: WriteAction, type: StoredName) {
    return this.#grants.getOrInsertComputed(`${action} ${type}`, () =>
      writeGrantsOf(this.#checking.writes, this.before.base.schema, action, type),
    );
  }
}

/** None if the document is hidden. */
export async function masksOf(sight: Sight, id: StoredId, body: Body): Promise<readonly Mask[]> {
  const document = { id, body };
  return (await sight.masksOf([document])).get(document) ?? [];
}

async function passes({ base, budget }: Sight, filter: Filter, document: Document) {
  return (await keepMatching(base, filter, [document], budget)).length > 0;
}

/** How many fields at the start of the path these masks show. */
function shownLength(masks: readonly Mask[], path: readonly Field[]): number {
  const hiddenAt = path.findIndex(
    ({ storedName }) => (masks = masksOfField(masks, storedName)).length === 0,
  );
  return hiddenAt < 0 ? path.length : hiddenAt;
}

const showsEdit = (masks: readonly Mask[], { path }: Edit) =>
  shownLength(masks, path) === path.length;

/** A field that the user cannot read may be written only if the rule's `fields` names it. */
function mayEdit(writable: Mask, shown: readonly Mask[], { path, isRemoval }: Edit): boolean {
  const length = shownLength(shown, path);
  if (isRemoval && length < path.length) return true;
  let mask: Mask | undefined = writable;
  for (const [at, { storedName }] of path.entries()) {
    if (at === length && mask.others) return false;
    if (!(mask = maskOfField(mask, storedName))) return false;
  }
  return true;
}
