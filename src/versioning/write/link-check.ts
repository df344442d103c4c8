/** Referential integrity: every link leads to a document of its range. */
import type { Body, Document } from '../../model/document.ts';
import { linksOf, linkViolation, type Link } from '../../model/links.ts';
import { MAX_VIOLATIONS } from '../../model/report.ts';
import { storedNamesOf, type Schema } from '../../model/schema.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';
import type { Draft } from './draft.ts';

const MAX_REMEMBERED_TARGETS = 10_000;
const LINKS_AT_ONCE = 5000;

export class LinkCheck {
  readonly #draft: Draft;
  readonly #source: LayerSource;
  /** Bodies cut down to their type. A bulk load links to the same few documents again and again. */
  readonly #targets = new Map<StoredId, Body | undefined>();

  constructor(draft: Draft, source: LayerSource) {
    this.#draft = draft;
    this.#source = source;
  }

  checkDocuments(documents: readonly Document[]): Promise<void> {
    return this.#check(documents, (document) => this.#linksOf(document));
  }

  /** New links, and old links to documents that have gone or changed their class. */
  async checkChanges(changes: readonly DocumentChange[]): Promise<void> {
    const added = changes.flatMap(({ id, before, after }) =>
      after ? { id, body: after, before } : [],
    );
    await this.#check(added, (document) => this.#newLinks(document, document.before));

    const lost = changes.filter(({ before, after }) => before?.['@type'] !== after?.['@type']);
    await forOldReferrers(this.#draft, lost, (referrers, targets) =>
      this.#check(referrers, (one) =>
        this.#linksOf(one).filter(({ target }) => targets.has(target)),
      ),
    );
  }

  #linksOf(document: Document): Link[] {
    return linksOf(this.#source.schema, document);
  }

  #newLinks(document: Document, before: Body | undefined): Link[] {
    const links = this.#linksOf(document);
    const isComparable = before && this.#draft.schema === this.#draft.base.schema;
    if (!isComparable || links.length === 0) return links;
    const keyOf = ({ target, range }: Link) => `${range.storedName} ${target}`;
    const old = new Set(this.#linksOf({ id: document.id, body: before }).map(keyOf));
    return links.filter((link) => !old.has(keyOf(link)));
  }

  /** In parts, since one document may have a million links. It stops once enough of them have failed. */
  async #check<One extends Document>(
    documents: readonly One[],
    getLinks: (document: One) => Link[],
  ): Promise<void> {
    let part: [Document, Link][] = [];
    let failed = 0;
    for (const document of documents) {
      for (const link of getLinks(document)) {
        if (part.push([document, link]) < LINKS_AT_ONCE) continue;
        if ((failed += await this.#checkPart(part)) >= MAX_VIOLATIONS) return;
        part = [];
        await pace();
      }
    }
    await this.#checkPart(part);
  }

  /** Returns how many have failed. */
  async #checkPart(links: readonly [Document, Link][]): Promise<number> {
    const known = this.#targets;
    if (known.size > MAX_REMEMBERED_TARGETS) known.clear();
    const targets = new Set(links.map(([, { target }]) => target));
    const unknown = [...targets].filter((target) => !known.has(target));
    (await this.#source.layer.getMany(unknown)).forEach((body, index) => {
      known.set(unknown[index]!, body && { '@type': body['@type'] });
    });
    const deleted = await this.#deletedAmong([...targets].filter((target) => !known.get(target)));
    let failed = 0;
    for (const [document, link] of links) {
      const violation = linkViolation(
        this.#source.schema,
        document,
        link,
        known.get(link.target),
        deleted.has(link.target),
      );
      if (!violation) continue;
      this.#draft.report([violation]);
      if (++failed === MAX_VIOLATIONS) break;
    }
    return failed;
  }

  async #deletedAmong(missing: readonly StoredId[]): Promise<Set<StoredId>> {
    const before = missing.length > 0 ? await this.#draft.base.source.layer.getMany(missing) : [];
    return new Set(missing.filter((_, index) => before[index]));
  }
}

/** Visits, as the draft has them now, the documents that linked to `changes` in `old`. */
export async function forOldReferrers(
  draft: Draft,
  changes: readonly Pick<DocumentChange, 'id' | 'before'>[],
  visit: (referrers: Document[], targets: ReadonlySet<StoredId>) => Promise<void>,
  old = draft.base.source,
): Promise<void> {
  const linkable = linkableTypes(old.schema);
  const linked = changes.filter(({ before }) => before && linkable.has(before['@type']));
  const targets = new Set(linked.map(({ id }) => id));
  if (targets.size === 0) return;
  await old.withReferrersOf(targets, async (batches) => {
    for await (const batch of batches) {
      const current = await draft.getDocuments(batch.map(({ id }) => id));
      await visit(
        current.filter((document) => document !== undefined),
        targets,
      );
      await draft.settle();
    }
  });
}

const linkableBySchema = new WeakMap<Schema, Set<StoredName>>();

/** The classes that some field can lead to. Deleting an instance of any other needs no search. */
function linkableTypes(schema: Schema): ReadonlySet<StoredName> {
  return linkableBySchema.getOrInsertComputed(schema, () => {
    const ranges = [...schema.classes.values()]
      .flatMap(({ fields }) => [...fields.values()])
      .flatMap(({ range }) => (range.kind === 'class' ? [range.class] : []));
    const classes = [...new Set(ranges)].flatMap((range) => [range, ...range.descendants]);
    return storedNamesOf(classes);
  });
}
