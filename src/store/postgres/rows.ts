/** The contract's records, as the arguments of the routines. */
import { encodeNode } from '../node-encoding.ts';
import {
  CHANGE_CODES,
  type CommitContents,
  type CommitRow,
  type LedgerRow,
} from '../contract/commits.ts';
import type { EntryChange } from '../contract/entries.ts';
import type { HashedNode } from '../contract/nodes.ts';
import type { ProposalRow } from '../contract/records.ts';
import type { ReflogRow } from '../contract/refs.ts';
import { jsonHash, jsonText } from './values.ts';

export const NO_CONTENTS: CommitContents = { nodes: [], commits: [], ledgerRows: [], needs: [] };

export const nodeColumns = (nodes: readonly HashedNode[]) => ({
  hashes: nodes.map(({ hash }) => hash),
  encodings: nodes.map(({ encoding }) => encoding),
  nodes: nodes.map(({ bytes }) => bytes),
});

export const contentArguments = (contents: CommitContents) => ({
  ...nodeColumns(contents.nodes.map(({ hash, bytes }) => ({ hash, ...encodeNode(bytes) }))),
  commits: contents.commits.map(commitJson),
  ledger: contents.ledgerRows.map(ledgerJson),
  needs: contents.needs,
  since: contents.stagedSince,
  entries: contents.entries?.map(entryJson),
});

export const commitJson = (commit: CommitRow) => ({
  id: jsonHash(commit.id),
  record: jsonText(commit.record),
  time: commit.time,
  author: jsonText(commit.author),
  schema: jsonHash(commit.schema),
  instance: jsonHash(commit.instance),
  depth: commit.depth,
  jump: jsonHash(commit.jump),
  jump_depth: commit.jumpDepth,
  jump_time: commit.jumpTime,
  rank: commit.rank,
  origin_depth: commit.originDepth,
});

export const ledgerJson = ({ document, version, commit, depth, change }: LedgerRow) => ({
  document: jsonText(document),
  version,
  commit_id: jsonHash(commit),
  depth,
  change: CHANGE_CODES[change],
});

export const reflogJson = (ref: string, { action, before, after, user, time }: ReflogRow) => ({
  ref: jsonText(ref),
  action,
  before_id: jsonHash(before),
  after_id: jsonHash(after),
  user_name: jsonText(user),
  time,
});

export const entryJson = ({ kind, key, revision, dueAt, value }: EntryChange) => ({
  kind: jsonText(kind),
  key: jsonText(key),
  revision,
  due_at: dueAt,
  value: jsonText(value),
});

export const proposalJson = ({ id, revision, status, createdAt, dueAt, record }: ProposalRow) => ({
  id: jsonText(id),
  revision,
  status: jsonText(status),
  created_at: createdAt,
  due_at: dueAt,
  record: jsonText(record),
});
