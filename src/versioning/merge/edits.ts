/** What one side did to the base's documents, as if it had done so after the other side's migrations. */
import { type Json, jsonEquals } from '../../json/value.ts';
import type { Body, Document } from '../../model/document.ts';
import { linkTargets } from '../../model/links.ts';
import { mapLinks } from '../../model/map-nodes.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';
import type { Difference } from '../../tree/node.ts';
import { Carrier } from '../migrations/carrier.ts';
import type { Trace } from '../migrations/trace.ts';
import type { Side } from './resolutions.ts';

export interface Edit extends DocumentChange {
  /** Whether the other side may have the document under an id that is not known. */
  readonly isUntraced?: boolean;
}

export interface EditsOptions {
  readonly side: Side;
  /** The base, after the side's own migrations. */
  readonly base: LayerSource;
  readonly edited: LayerSource;
  /** Stands in for all differences between the two. It can be read once, so nothing may be carried. */
  readonly differences?: AsyncIterable<readonly Difference[]>;
  readonly operations: readonly Json[];
  /** The state that the edits are for. */
  readonly target: LayerSource;
  readonly trace?: Trace;
  /** The classes whose keys the side itself has changed, by their merged names. */
  readonly rekeyed: ReadonlySet<string>;
}

/** A change after the operations, and the id that it had before them. */
interface Carried {
  readonly origin: StoredId;
  readonly before: Document | undefined;
  readonly after: Document | undefined;
}

type Located = Pick<Edit, 'id' | 'isUntraced'>;

export class Edits {
  readonly side: Side;
  readonly base: Carrier;
  readonly edited: Carrier;
  /** The classes, by their carried names, whose documents may be under other ids than their keys give. */
  readonly movable: ReadonlySet<string>;
  readonly #options: EditsOptions;
  /** Ids whose documents the side deletes, or gives other key values. */
  readonly #vacated = new Set<StoredId>();
  readonly #located = new Map<StoredId, Located | undefined>();

  constructor(options: EditsOptions) {
    this.#options = options;
    this.side = options.side;
    this.base = new Carrier(options.base, options.operations);
    this.edited = new Carrier(options.edited, options.operations);
    const { from, followClass } = this.base.route;
    const traced = [...(options.trace?.types ?? [])].flatMap(
      (type) => followClass(from.classes.get(type)!)?.storedName ?? [],
    );
    this.movable = this.edited.route.rekeyed.union(new Set(traced));
  }

  /** Costs what differs between the base and the side, and the documents that this links to. */
  async *batches(): AsyncGenerator<readonly Edit[]> {
    const { base, edited, differences, rekeyed } = this.#options;
    if (differences) return yield* base.layer.decodeChanges(edited.layer, differences);
    const changes = () => base.layer.changesTo(edited.layer);
    const isCarried = this.base.route.steps.length + this.edited.route.steps.length > 0;
    const isRekeyed = this.movable.size > 0;
    if (!isCarried && !isRekeyed && rekeyed.size === 0) return yield* changes();

    const carried = isRekeyed ? await this.#noteVacated(changes()) : undefined;
    for await (const batch of carried ? [carried] : this.#carryAll(changes())) {
      const edits: Edit[] = [];
      for (const change of batch)
        edits.push(...(isRekeyed ? [await this.#byIdentity(change)] : byId(change)));
      // Where the side changed a key, what looks like a deletion may be a document that it moved.
      yield edits.map((edit) =>
        edit.before && rekeyed.has(edit.before['@type']) ? { ...edit, isUntraced: true } : edit,
      );
    }
  }

  /** What the carriers know of one batch is kept until the next is carried. */
  async *#carryAll(batches: AsyncIterable<DocumentChange[]>): AsyncGenerator<Carried[]> {
    for await (const batch of batches) {
      this.#forget();
      const carried: Carried[] = [];
      for (const { id, before, after } of batch) {
        await pace();
        carried.push({
          origin: id,
          before: before && (await this.base.carry({ id, body: before })),
          after: after && (await this.edited.carry({ id, body: after })),
        });
      }
      yield carried;
    }
  }

  /** Under a new key the versions of one document may have three ids. All get the target's, for now. */
  async #byIdentity({ origin, before, after }: Carried): Promise<Edit> {
    return {
      ...(await this.#locate(origin, before))!,
      before: before && (await this.#relink(this.base, before.body)),
      after: after && (await this.#relink(this.edited, after.body)),
    };
  }

  /** Returns the changes if they are one batch, which then need not be read and carried again. */
  async #noteVacated(batches: AsyncIterable<DocumentChange[]>): Promise<Carried[] | undefined> {
    let only: Carried[] | undefined;
    let count = 0;
    for await (const batch of this.#carryAll(batches)) {
      only = ++count === 1 ? batch : undefined;
      for (const { origin, before, after } of batch) {
        if (before && before.id !== after?.id)
          this.#vacated.add((await this.#locate(origin, before))!.id);
      }
    }
    return only;
  }

  async #relink(carrier: Carrier, body: Body): Promise<Body> {
    const targets = new Map<StoredId, StoredId | undefined>();
    for (const target of linkTargets(body)) {
      targets.set(target, (await this.#locate(carrier.originOf(target)))?.id);
    }
    return mapLinks(carrier.route.schema, body, (target) => targets.get(target) ?? target);
  }

  /** `carried` is the base's document, if the caller has it at hand. */
  async #locate(origin: StoredId, carried?: Document): Promise<Located | undefined> {
    if (!this.#located.has(origin)) {
      const known = carried ?? (await this.base.get(origin));
      const id = known ? undefined : (await this.edited.get(origin))?.id;
      const fresh = id && { id: this.#vacated.has(id) ? this.#standIn(id) : id };
      this.#located.set(origin, known ? await this.#locateKnown(origin, known) : fresh);
    }
    return this.#located.get(origin);
  }

  async #locateKnown(origin: StoredId, { id, body }: Document): Promise<Located> {
    const { trace, target } = this.#options;
    const { changesKeys, rekeyed } = this.base.route;
    const hasNewKey = changesKeys && rekeyed.has(body['@type']);
    if (!hasNewKey && !(trace && this.movable.has(body['@type']))) return { id };
    const traced = await trace?.follow(origin);
    if (traced === undefined) return { id, isUntraced: hasNewKey };
    if (typeof traced === 'object') return traced;
    const [namesake] = await target.getDocuments([id]);
    if (jsonEquals(namesake?.body, body)) return { id };
    if (traced === 'displaced') return { id: this.#standIn(id), isUntraced: true };
    return { id: namesake ? this.#standIn(id) : id };
  }

  /** An id that no key gives, until the merge moves every document to its own. */
  #standIn(id: StoredId): StoredId {
    return `${id} (${this.side.toLowerCase()})` as StoredId;
  }

  #forget(): void {
    this.base.forget();
    this.edited.forget();
    this.#located.clear();
  }
}

function byId({ before, after }: Carried): Edit[] {
  if (!before || !after || before.id === after.id) {
    return [{ id: (before ?? after)!.id, before: before?.body, after: after?.body }];
  }
  return [
    { id: before.id, before: before.body, after: undefined },
    { id: after.id, before: undefined, after: after.body },
  ];
}
