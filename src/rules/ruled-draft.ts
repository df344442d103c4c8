/**
 * A ruled user's transaction, until its commit.
 *
 * Invariant: it shows the branch as the user saw it at the start, with the user's own writes on top.
 * So each step gives what it would in a copy without the hidden data, and a write that the commit
 * will refuse cannot bring anything into view meanwhile.
 */
import type { Budget } from '../common/budget.ts';
import { DetailedError } from '../common/detailed-error.ts';
import type { Violation } from '../common/errors.ts';
import { footprintOfValue } from '../common/footprint.ts';
import { compareText } from '../json/text.ts';
import { getOwn, jsonEquals, type Json, type JsonObject } from '../json/value.ts';
import { withChanges } from '../model/body.ts';
import { validateDocument, violationsOf } from '../model/conform.ts';
import { checkConstraints } from '../model/constraints.ts';
import { defaultsOf } from '../model/defaults.ts';
import type { Body, Document, FieldKey } from '../model/document.ts';
import { getField, layoutOf } from '../model/layout.ts';
import { linksOf, linkTargets, linkViolation, removeLinks } from '../model/links.ts';
import { mapLinks } from '../model/map-nodes.ts';
import { getClass } from '../model/members.ts';
import { Report } from '../model/report.ts';
import { isKeyField } from '../model/rules.ts';
import type { ClassDefinition, Schema } from '../model/schema.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { UPDATE_PARTS, type Update } from '../model/update.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import type { Source } from '../query/source.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Draft } from '../versioning/write/draft.ts';
import type { Screen } from '../versioning/write/screen.ts';
import { unlinkDeleted } from '../versioning/write/unlink.ts';
import { classesRefusal, masksOf, WriteCheck, type Checking } from './check-writes.ts';
import { EditedSource } from './edited-source.ts';
import { initialValue } from './edits.ts';
import { graft, type Grafted } from './graft.ts';
import { maskOfField, WHOLE } from './mask.ts';
import { RuleRefusal } from './refusal.ts';
import { RuledSource } from './ruled-source.ts';
import type { Sight } from './sight.ts';
import { screenViolations } from './violations.ts';
import type { WriteGrant, WriteRules } from './write-rules.ts';
import { writeShapeOf } from './write-shape.ts';

type Values = ReadonlyMap<FieldKey, Json | undefined>;

/** What the user has done to one document. */
interface Written {
  /** Undefined if it is deleted. */
  body: Body | undefined;
  /** Whether its last write gave the whole document. */
  isWhole: boolean;
  readonly cleared: Set<FieldKey>;
  readonly edited: Set<FieldKey>;
  /** The fields whose new value was worked out from the one that the user saw. */
  readonly derived: Set<FieldKey>;
  outcome?: Outcome;
}

interface Outcome extends Grafted {
  /** What the rules put in place of the user's values. `body` has them. */
  readonly forced: Values;
}

export class RuledDraft implements Screen {
  readonly schema: Schema;
  readonly base: Snapshot;
  readonly budget: Budget;
  readonly #draft: Draft;
  readonly #checking: Checking;
  /** With the base as both states. It is enough to choose between rules. */
  readonly #estimate: WriteCheck;
  readonly #sight: Sight;
  readonly #seen: RuledSource;
  readonly #written = new Map<StoredId, Written>();

  /** `base` is the draft's state when the user's writes begin. */
  constructor(draft: Draft, base: Snapshot, rules: WriteRules) {
    this.base = base;
    this.budget = draft.budget;
    this.#draft = draft;
    this.#checking = { ...rules, budget: draft.budget };
    this.#estimate = new WriteCheck(this.base.source, this.base.source, this.#checking);
    this.#sight = this.#estimate.before;
    this.#seen = new RuledSource(this.#sight);
    this.schema = writeShapeOf(this.#sight.shape).schema;
  }

  get violations(): Violation[] {
    return this.#draft.violations;
  }

  report(violations: readonly Violation[]): void {
    this.#draft.report(violations);
  }

  settle(): Promise<void> {
    return this.#draft.settle();
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    const documents = await this.#seen.getDocuments(ids);
    for (const [at, id] of ids.entries())
      if (this.#written.has(id)) documents[at] = await this.#getWritten(id);
    return documents;
  }

  async source(): Promise<Source> {
    const edits = new Map<StoredId, Document | undefined>();
    for (const id of this.#written.keys()) {
      const document = await this.#getWritten(id);
      edits.set(id, document && { id, body: this.#sight.cut(document.body, [WHOLE]) });
    }
    return edits.size > 0 ? new EditedSource(this.#seen, edits) : this.#seen;
  }

  async versionsOf(ids: readonly StoredId[]): Promise<number[]> {
    const [versions, hidden] = [await this.base.versionsOf(ids), await this.#sight.findHidden(ids)];
    return versions.map((version, at) => (hidden.has(ids[at]!) ? 0 : version));
  }

  put(id: StoredId, body: Body | undefined): void {
    if (body && !getClass(this.schema, body)) {
      const message = 'The rules do not let you write schemaless documents';
      throw new RuleRefusal(message, 'A policy cannot open a document that has no class');
    }
    this.budget.hold(footprintOfValue([id, body]));
    const earlier = this.#written.get(id) ?? {
      cleared: new Set(),
      edited: new Set(),
      derived: new Set(),
    };
    this.#written.set(id, { ...earlier, body, isWhole: true, outcome: undefined });
  }

  noteUpdate(id: StoredId, update: Update): void {
    const written = this.#written.get(id);
    if (!written?.body) return;
    const definition = getClass(this.schema, written.body)!;
    written.isWhole = false;
    for (const part of UPDATE_PARTS) {
      for (const [name, value] of Object.entries(update[part] ?? {})) {
        const key = getField(this.schema, definition, name)?.key;
        if (!key) continue;
        if (part === 'edit') written.edited.add(key);
        else written.edited.delete(key);
        if (part !== 'set' && value !== null) written.derived.add(key);
        if (part === 'set' && (value === null || jsonEquals(value, []))) written.cleared.add(key);
      }
    }
  }

  /** An id follows from its key, so a key's forced values must be there before the input is read. */
  readonly prepare = (input: JsonObject, definition: ClassDefinition): JsonObject => {
    const given = (name: string) => getOwn(input, name) ?? undefined;
    const choices = this.#estimate
      .grants('create', definition.storedName)
      .map(({ set }) =>
        [...set].filter(([{ storedName }]) =>
          isKeyField(definition, definition.fields.get(storedName)!),
        ),
      );
    const agreeing = choices.filter((values) =>
      values.every(([{ name }, value]) => jsonEquals(given(name) ?? value, value)),
    );
    // An input with an id may be about another user's document, which a forced key would not fit.
    const fallback = given('@id') === undefined ? choices[0] : undefined;
    const values = agreeing.sort((a, b) => b.length - a.length)[0] ?? fallback ?? [];
    return { ...input, ...Object.fromEntries(values.map(([{ name }, value]) => [name, value])) };
  };

  async apply(): Promise<void> {
    if (this.#draft.schema !== this.base.schema) throw classesRefusal();
    const referrers = await this.#findReferrers();
    for (const id of [...referrers.union(this.#written)].sort(compareText))
      await this.#validate(id, referrers.has(id));
    this.#draft.requireNoViolations();

    const changes = [];
    for (const [id, written] of this.#written) {
      const { stored, isHidden } = await this.#getStored(id);
      // The user has created and deleted a document, under the id of one that is hidden.
      if (!written.body && (!stored || isHidden)) continue;
      if (isHidden) throw this.#taken(id);
      const { body, blindEdits = [] } = written.body ? await this.#outcomeOf(id, written) : {};
      if (body) this.report(validateDocument(this.base.schema, { id, body }));
      this.#draft.put(id, body);
      changes.push({ id, before: stored, blindEdits });
      await this.settle();
    }
    const state = await (await unlinkDeleted(this.#draft)).source();
    const check = new WriteCheck(this.base.source, state, this.#checking);
    for (const { id, before, blindEdits } of changes) {
      const [after] = await state.layer.getMany([id]);
      await check.require({ id, before, after }, blindEdits);
    }
  }

  screenViolations(violations: readonly Violation[]): Promise<Violation[]> {
    const getDocument = async (id: StoredId) => (await this.getDocuments([id]))[0];
    const knows = async (id: StoredId, key: FieldKey) => {
      const [shown, written] = [await getDocument(id), this.#written.get(id)];
      if (!shown || !layoutOf(getClass(this.schema, shown.body)!).byKey.has(key)) return false;
      const body = written
        ? (await this.#outcomeOf(id, written)).body
        : (await this.#getStored(id)).stored!;
      return jsonEquals(body[key], shown.body[key]);
    };
    return screenViolations(violations, { schema: this.base.schema, getDocument, knows });
  }

  /** With the forced values that the user could read afterwards. */
  async #getWritten(id: StoredId): Promise<Document | undefined> {
    const written = this.#written.get(id)!;
    if (!written.body) return undefined;
    const { byKey } = layoutOf(getClass(this.base.schema, written.body)!);
    const types = [written.body['@type']];
    const { forced } = await this.#outcomeOf(id, written);
    const shown = [...forced].filter(([key]) => this.#sight.alwaysShows(types, byKey.get(key)!));
    return { id, body: withChanges(written.body, shown) };
  }

  async #getStored(id: StoredId) {
    const stored = (await this.base.source.getDocuments([id]))[0]?.body;
    const masks = stored ? await masksOf(this.#sight, id, stored) : [];
    return { stored, masks, isHidden: stored !== undefined && masks.length === 0 };
  }

  /** The document as it will be stored. */
  async #outcomeOf(id: StoredId, written: Written): Promise<Outcome> {
    if (written.outcome) return written.outcome;
    const given = written.body!;
    const definition = getClass(this.base.schema, given)!;
    const { stored, masks, isHidden } = await this.#getStored(id);
    const before = !isHidden && stored?.['@type'] === given['@type'] ? stored : undefined;
    const hidden = await this.#sight.findHidden(before ? linkTargets(before) : []);
    const grafted = graft(before, given, { sight: this.#sight, masks, hidden }, written);
    const blind = grafted.blindEdits.find(
      ({ path }) => path.length === 1 && written.derived.has(path[0]!.key),
    );
    if (blind) {
      const place = `${this.schema.context.compressId(id)}, field ${blind.path[0]!.name}`;
      throw new RuleRefusal(
        `${place}: a value that you cannot read can only be set`,
        `${place} is hidden`,
      );
    }
    const kept = before && written.isWhole ? this.#leftOut(before, given) : [];
    const choices = this.#estimate
      .grants(before ? 'update' : 'create', given['@type'])
      .map((grant) => {
        const forced = new Map([
          ...(before ? kept : this.#generated(grant, definition)),
          ...grant.values,
        ]);
        return { ...grafted, grant, forced, body: withChanges(grafted.body, forced) };
      });
    const chosen = await this.#choose(choices, id, before, given);
    return (written.outcome = chosen ?? { ...grafted, forced: new Map() });
  }

  /** Of the rules that allow the write, one that changes nothing the user sent goes first. */
  async #choose(
    choices: (Outcome & { grant: WriteGrant })[],
    id: StoredId,
    before: Body | undefined,
    given: Body,
  ) {
    if (choices.every(({ forced }) => forced.size === 0) || choices.length === 1) return choices[0];
    const isSent = (key: FieldKey) =>
      given[key] !== undefined && !jsonEquals(given[key], before?.[key]);
    const overrides = ({ values }: WriteGrant) =>
      Number([...values].some(([key, value]) => isSent(key) && !jsonEquals(given[key], value)));
    choices.sort(
      ({ grant: a }, { grant: b }) => overrides(a) - overrides(b) || b.values.size - a.values.size,
    );
    for (const choice of choices) {
      const change = { id, before, after: choice.body };
      if (!(await this.#estimate.objection(choice.grant, change, choice.blindEdits))) return choice;
    }
    return choices[0];
  }

  /** An input may leave out what `set` gives a new document, so a replacement that does so keeps it. */
  #leftOut(before: Body, given: Body) {
    return this.#estimate
      .grants('create', given['@type'])
      .flatMap(({ values }) => [...values.keys()])
      .filter((key) => given[key] === undefined)
      .map((key) => [key, before[key]] as const);
  }

  /** A user who may not write a field with a generated default must not choose its value either. */
  #generated({ mask }: WriteGrant, definition: ClassDefinition) {
    const { schema } = this.base;
    return [...defaultsOf(schema, definition)]
      .filter(([field, { isGenerated }]) => isGenerated && !isKeyField(definition, field))
      .filter(([{ storedName }]) => !maskOfField(mask, storedName))
      .map(([field]) => [field.key, initialValue(schema, definition, field)] as const);
  }

  /** The documents in view that linked to one which has been deleted, or has another class now. */
  async #findReferrers(): Promise<Set<StoredId>> {
    const gone = new Set<StoredId>();
    for (const [id, { body }] of this.#written) {
      const { stored, isHidden } = await this.#getStored(id);
      if (!stored || isHidden || stored['@type'] === body?.['@type']) continue;
      gone.add(id);
      // A delete that is not allowed says so, whatever links there.
      await this.#estimate.require({ id, before: stored, after: undefined }, []);
    }
    const referrers = new Set<StoredId>();
    if (gone.size === 0) return referrers;
    await this.base.source.withReferrersOf(gone, async (batches) => {
      for await (const batch of batches) {
        for (const seen of await this.#sight.reveal(batch))
          if (seen && linkTargets(seen.body).some((one) => gone.has(one))) referrers.add(seen.id);
        await this.settle();
      }
    });
    return referrers;
  }

  /** Checks a document as the user sees it, so a link to a hidden one fails like a link to nothing. */
  async #validate(id: StoredId, isReferrer: boolean): Promise<void> {
    const [[document], [before]] = [
      await this.getDocuments([id]),
      await this.#seen.getDocuments([id]),
    ];
    if (!document) return;
    const report = new Report();
    checkConstraints(this.schema, document.body, report, before?.body);
    this.report(violationsOf(this.schema, document, report));

    const written = this.#written.get(id);
    const forced = written && (await this.#outcomeOf(id, written)).forced;
    const dropped = Array.from(forced?.keys() ?? [], (key) => [key, undefined] as const);
    const own = { id, body: withChanges(document.body, dropped) };
    const deleted = new Set(
      linkTargets(own.body).filter(
        (one) => isReferrer && this.#written.has(one) && !this.#written.get(one)!.body,
      ),
    );
    const links = linksOf(this.schema, { id, body: removeLinks(this.schema, own, deleted) });
    const targets = links.map(({ target }) => target);
    const meant = await chooseIds(
      this.schema,
      targets,
      (ids) => this.#seen.getDocuments(ids),
      (ids) => this.getDocuments(ids),
    );
    if (written && meant.some((target, at) => target !== targets[at])) {
      const escaped = new Map(targets.map((target, at) => [target, meant[at]]));
      const body = mapLinks(this.schema, written.body!, (target) => escaped.get(target) ?? target);
      this.#written.set(id, { ...written, body, outcome: undefined });
    }
    const [found, earlier] = [await this.getDocuments(meant), await this.#seen.getDocuments(meant)];
    for (const [at, link] of links.entries()) {
      const violation = linkViolation(this.schema, document, link, found[at]?.body, !!earlier[at]);
      if (violation) this.report([violation]);
    }
    await this.settle();
  }

  #taken(id: StoredId) {
    const detail = { reason: 'document_id_already_exists', documentId: idIri(id) };
    return new DetailedError(
      'ALREADY_EXISTS',
      `${this.schema.context.compressId(id)} exists already`,
      detail,
    );
  }
}
