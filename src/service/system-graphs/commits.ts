/** `_commits`: a database's branches, tags, commits and layers, read from the store as they are asked for. */
import { withChanges } from '../../model/body.ts';
import type { Document } from '../../model/document.ts';
import { storedNamesOf, type Field } from '../../model/schema.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { conjunctsOf } from '../../query/filter.ts';
import type { Candidates, Search, Source } from '../../query/source.ts';
import { decodeText } from '../../store/bytes.ts';
import type { Hash } from '../../store/hash.ts';
import type { CommitQuery } from '../../store/contract/commits.ts';
import { isHash } from '../../sync/listing.ts';
import { diffTrees } from '../../tree/diff.ts';
import { Tree } from '../../tree/tree.ts';
import { definitionIri, kindOfChange } from '../../versioning/changes.ts';
import { readCommit, ROOT_COMMIT, type Commit } from '../../versioning/commit.ts';
import type { Branch, Tag } from '../../versioning/refs.ts';
import type { StoredArchive } from '../../versioning/write/staging.ts';
import {
  branchDocuments,
  commitDocuments,
  getCommitId,
  getLayerHash,
  layerDocuments,
  tagDocuments,
} from './commit-documents.ts';
import { getWantedText, planCommitSearch } from './commit-search.ts';
import { CHANGE_LISTS, COMMITS_SCHEMA, LAYER_CLASS } from './definitions.ts';
import { listSource } from './documents.ts';

const MAX_BATCH = 500;

export class CommitsGraph implements Source {
  readonly schema = COMMITS_SCHEMA;
  readonly #archive: StoredArchive;
  readonly #refs: Source;

  constructor(archive: StoredArchive, branches: readonly Branch[], tags: readonly Tag[]) {
    this.#archive = archive;
    this.#refs = listSource(COMMITS_SCHEMA, [...branchDocuments(branches), ...tagDocuments(tags)]);
  }

  async getDocuments(ids: readonly StoredId[]): Promise<(Document | undefined)[]> {
    const documents = await this.#refs.getDocuments(ids);
    for (const [index, id] of ids.entries()) {
      documents[index] ??=
        (await this.#commits(getCommitId(id)))[0] ?? (await this.#layers(getLayerHash(id)))[0];
    }
    return documents;
  }

  /** The commit that one of this graph's documents stands for. */
  commitOf({ id }: Document): Promise<Commit> {
    return this.#archive.commits.require(getCommitId(id)!);
  }

  /** The root commit can be linked to, but is never listed. */
  async search<T>(search: Search, consume: (candidates: Candidates) => Promise<T>): Promise<T> {
    const { classes, filter } = search;
    const types = storedNamesOf(classes);
    const wants = (name: string) => types.has(this.schema.context.expandName(name));
    const few = (documents: readonly (Document | undefined)[]) => {
      const found = documents.filter(
        (one): one is Document => !!one && types.has(one.body['@type']),
      );
      return consume({ ordered: true, batches: () => [found] });
    };

    const byId = conjunctsOf(filter).find((one) => one.kind === 'id');
    if (byId) return few(await this.getDocuments([...byId.ids]));
    if (wants(LAYER_CLASS)) {
      const wanted = getWantedText(filter, 'layer:identifier');
      if (wanted !== undefined) return few(await this.#layers(wanted));
      return consume({ ordered: false, batches: () => this.#allLayers() });
    }
    if (!wants('ValidCommit')) return this.#refs.search(search, consume);
    const wanted = getWantedText(filter, 'identifier');
    if (wanted !== undefined) return few(await this.#commits(wanted));

    const { query, ordered } = planCommitSearch(search);
    const commits = () => this.#commitBatches(query, ordered ? search.wanted : MAX_BATCH);
    async function* batches() {
      for await (const batch of commits()) yield commitDocuments(batch);
    }
    return consume({ ordered, batches });
  }

  async complete(document: Document, field: Field): Promise<Document> {
    if (!Object.hasOwn(CHANGE_LISTS, field.name)) return document;
    const { graph, change } = CHANGE_LISTS[field.name as keyof typeof CHANGE_LISTS];
    const { commits, nodes } = this.#archive;
    const commit = await this.commitOf(document);
    const treeOf = (one: Commit) => new Tree(nodes, graph === 'SCHEMA' ? one.schema : one.instance);
    const iris = [];
    for await (const batch of diffTrees(treeOf(await commits.parentOf(commit)), treeOf(commit))) {
      for (const { key, before, after } of batch) {
        if (kindOfChange(before, after) !== change) continue;
        iris.push(
          graph === 'SCHEMA' ? definitionIri(decodeText(key)) : idIri(decodeText(key) as StoredId),
        );
      }
    }
    return { ...document, body: withChanges(document.body, [[field.key, iris]]) };
  }

  async #commits(id: string | undefined): Promise<Document[]> {
    const commit = isHash(id) ? await this.#archive.commits.get(id) : undefined;
    return commit ? commitDocuments([commit]) : [];
  }

  async #layers(hash: string | undefined): Promise<Document[]> {
    if (!isHash(hash)) return [];
    const isUsedAs = async (column: 'schema' | 'instance') =>
      (await this.#archive.store.listCommits({ where: { column, equals: hash }, limit: 1 }))
        .length > 0;
    const exists =
      hash === ROOT_COMMIT.schema || (await isUsedAs('instance')) || (await isUsedAs('schema'));
    return exists ? layerDocuments([hash]) : [];
  }

  async *#allLayers(): AsyncGenerator<Document[]> {
    const seen = new Set<Hash>();
    for await (const commits of this.#commitBatches({}, MAX_BATCH)) {
      const layers = commits.flatMap(({ schema, instance }) => [schema, instance]);
      yield layerDocuments(layers.filter((layer) => seen.size < seen.add(layer).size));
    }
  }

  /** Commits of the same time stay in one batch, since later sort keys decide among them. */
  async *#commitBatches(
    query: Omit<CommitQuery, 'limit'>,
    wanted: number,
  ): AsyncGenerator<Commit[], void, void> {
    let held: Commit[] = [];
    for (let limit = Math.min(wanted + 1, MAX_BATCH); ; limit = Math.min(2 * limit, MAX_BATCH)) {
      const rows = await this.#archive.store.listCommits({ ...query, after: held.at(-1), limit });
      held = held.concat(rows.map(readCommit));
      if (rows.length < limit) return yield held;
      const lastTime = held.at(-1)!.time;
      yield held.splice(
        0,
        held.findIndex(({ time }) => time === lastTime),
      );
      await pace();
    }
  }
}
