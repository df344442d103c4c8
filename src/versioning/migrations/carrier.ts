/**
 * Takes single documents of a state through operations that were never run on it, and costs only
 * those. To mend a link it reads the target, since the target's new id may follow from its content.
 */
import type { Json } from '../../json/value.ts';
import type { Body, Document } from '../../model/document.ts';
import { linksOf, linkTargets, typesIn } from '../../model/links.ts';
import { getClass } from '../../model/members.ts';
import { relinkDocument } from '../../model/migration/relink.ts';
import { keyFieldsOf, Route, type RouteStep } from '../../model/migration/route.ts';
import { getSetAside } from '../../model/migration/set-aside.ts';
import { idWithSuffix } from '../../model/ids.ts';
import { concreteClasses } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import type { Source } from '../../query/source.ts';

/** What is known of one step so far. */
interface Stage {
  /** Documents as the step finds them, by the ids that they have there. */
  readonly inputs: Map<StoredId, Document | undefined>;
  readonly newIds: Map<StoredId, StoredId>;
  readonly oldIds: Map<StoredId, StoredId>;
}

export class Carrier {
  readonly route: Route;
  readonly #source: Source;
  #stages: Stage[] = [];

  constructor(source: Source, operations: readonly Json[]) {
    this.#source = source;
    this.route = new Route(source.schema, operations);
    this.forget();
  }

  /** Frees what was read so far. Call between batches. */
  forget(): void {
    this.#stages = this.route.steps.map(() => ({
      inputs: new Map(),
      newIds: new Map(),
      oldIds: new Map(),
    }));
  }

  /** What the operations would destroy is set aside in the body. */
  async carry(document: Document): Promise<Document> {
    let carried = document;
    for (const at of this.route.steps.keys()) carried = await this.#through(at, carried);
    return carried;
  }

  /** Undefined if the state has no such document. */
  async get(id: StoredId): Promise<Document | undefined> {
    const [document] = await this.#source.getDocuments([id]);
    return document && this.carry(document);
  }

  /** Of a carried body's links, those to documents that the operations remove. */
  async removedTargets(body: Body | undefined): Promise<Set<StoredId>> {
    const removed = new Set<StoredId>();
    for (const target of body && this.route.removes ? linkTargets(body) : []) {
      const document = await this.get(this.originOf(target));
      if (document && getSetAside(document.body['@type'])) removed.add(target);
    }
    return removed;
  }

  /** The id in the state, of a document or link that was carried since the last `forget`. */
  originOf(id: StoredId): StoredId {
    return this.#stages.reduceRight((newer, { oldIds }) => oldIds.get(newer) ?? newer, id);
  }

  async #through(at: number, document: Document, isForId = false): Promise<Document> {
    const step = this.route.steps[at]!;
    const isAffected = typesIn(document.body).some((type) => step.types.has(type));
    let carried = isAffected ? step.carry(document, step.keep)! : document;
    const moved = new Map<StoredId, StoredId>();
    for (const target of movableLinks(step, carried, isForId)) {
      const id = await this.#newId(at, target);
      if (id !== target) moved.set(target, id);
    }
    if (moved.size > 0) carried = relinkDocument(step.schema, carried, (id) => moved.get(id));
    // A document that is set aside keeps its id, which another may take.
    if (carried.id !== document.id) this.#stages[at]!.oldIds.set(carried.id, document.id);
    return carried;
  }

  async #newId(at: number, id: StoredId): Promise<StoredId> {
    const { newIds } = this.#stages[at]!;
    if (!newIds.has(id)) {
      // Set first, since keys may link in a circle.
      newIds.set(id, id);
      await pace();
      const document = await this.#input(at, id);
      const step = this.route.steps[at]!;
      newIds.set(id, document ? (await this.#through(at, document, true)).id : byStem(step, id));
    }
    return newIds.get(id)!;
  }

  async #input(at: number, id: StoredId): Promise<Document | undefined> {
    const { inputs } = this.#stages[at]!;
    if (!inputs.has(id)) {
      if (at === 0) {
        inputs.set(id, (await this.#source.getDocuments([id]))[0]);
      } else {
        const older = await this.#input(at - 1, this.#stages[at - 1]!.oldIds.get(id) ?? id);
        const document = older && (await this.#through(at - 1, older));
        inputs.set(id, document?.id === id ? document : undefined);
      }
    }
    return inputs.get(id);
  }
}

function movableLinks(
  { schema, moved }: RouteStep,
  document: Document,
  isForId: boolean,
): StoredId[] {
  const definition = moved.size > 0 ? getClass(schema, document.body) : undefined;
  if (!definition) return [];
  const inKey = new Set(keyFieldsOf(definition).map(({ name }) => name));
  return linksOf(schema, document)
    .filter(
      ({ range, path }) =>
        (!isForId || inKey.has(path[0]!)) && concreteClasses(range).some((one) => moved.has(one)),
    )
    .map(({ target }) => target);
}

/** For a link that a migration's default made, to a document that only the migrated side has. */
function byStem({ from, followClass }: RouteStep, id: StoredId): StoredId {
  const iri = idIri(id);
  const before = [...from.classes.values()].find(({ stemIri }) => iri.startsWith(stemIri));
  const after = before && followClass(before);
  return after ? idWithSuffix(after, iri.slice(before.stemIri.length)) : id;
}
