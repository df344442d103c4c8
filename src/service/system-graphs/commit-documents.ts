/** Commits, branches and layers as the documents of `_commits`, and the way back from their ids. */
import { divideNumbers } from '../../json/arithmetic.ts';
import type { JsonNumber } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import type { Document } from '../../model/document.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { Hash } from '../../store/hash.ts';
import { ROOT_COMMIT, type Commit } from '../../versioning/commit.ts';
import type { Branch, Tag } from '../../versioning/refs.ts';
import { COMMITS_SCHEMA, LAYER_STEM } from './definitions.ts';
import { layerInput, layerLink, readDocuments } from './documents.ts';
import { userIri } from './system.ts';

const { context } = COMMITS_SCHEMA;

const commitClass = (id: Hash) => (id === ROOT_COMMIT.id ? 'InitialCommit' : 'ValidCommit');
const commitLink = (id: Hash) => `${commitClass(id)}/${id}`;

export const timestampOf = ({ time }: Commit): JsonNumber => divideNumbers(time, 1_000_000);

export function commitDocuments(commits: readonly Commit[]): Document[] {
  return readDocuments(
    COMMITS_SCHEMA,
    commits.map((commit) => ({
      '@type': commitClass(commit.id),
      identifier: commit.id,
      author: commit.author,
      message: commit.message,
      timestamp: timestampOf(commit),
      schema: layerLink(commit.schema),
      instance: layerLink(commit.instance),
      parent: commit.depth > 1 ? commitLink(commit.parents[0]!) : null,
      user: commit.user === undefined ? null : userIri(commit.user),
      migration: commit.migration ? printJson(commit.migration) : null,
      metadata: commit.metadata ?? null,
    })),
  );
}

export function branchDocuments(branches: readonly Branch[]): Document[] {
  const inputs = branches.map(({ name, head }) => ({
    '@type': 'Branch',
    name,
    head: commitLink(head.id),
  }));
  return readDocuments(COMMITS_SCHEMA, inputs);
}

export function tagDocuments(tags: readonly Tag[]): Document[] {
  const inputs = tags.map(({ name, commit }) => ({
    '@type': 'Tag',
    identifier: name,
    commit: commitLink(commit.id),
  }));
  return readDocuments(COMMITS_SCHEMA, inputs);
}

export const layerDocuments = (layers: readonly Hash[]): Document[] =>
  readDocuments(COMMITS_SCHEMA, layers.map(layerInput));

const hashAtEnd = (id: StoredId) => /[0-9a-f]{40}$/.exec(id)?.[0] as Hash | undefined;

export function getCommitId(id: StoredId): Hash | undefined {
  const hash = hashAtEnd(id);
  return hash && context.getId(commitLink(hash)) === id ? hash : undefined;
}

export function getLayerHash(id: StoredId): Hash | undefined {
  const hash = hashAtEnd(id);
  return hash && context.getId(LAYER_STEM + hash) === id ? hash : undefined;
}
