/** A proposal's record. Changing it changes the format. Times are microseconds since 1970. */
import { parseStoredJson } from '../json/parse.ts';
import { printJson } from '../json/print.ts';
import type { Json, JsonObject } from '../json/value.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Hash } from '../store/hash.ts';
import type { ProposalRow } from '../store/contract/records.ts';

export type ProposalStatus = 'PENDING' | 'COMMITTED' | 'ABANDONED' | 'STALE';
export type ValidationStatus = 'PENDING' | 'SUCCEEDED' | 'FAILED';

export interface Validation {
  readonly validator: string;
  readonly status: ValidationStatus;
  readonly detail?: string;
}

export interface Report extends Validation {
  readonly reporter: string;
}

export interface DocumentSubject {
  readonly kind: 'document';
  readonly id: StoredId;
  readonly baseVersion: number;
  /**
   * The document's hash at that version, since a reset can reuse a version number. Absent if the
   * document did not exist.
   */
  readonly baseHash?: Hash;
  /** As it was submitted. Null deletes the document. */
  readonly newValue: Json;
  /** What a ruled user sent. `newValue` then has the hidden fields and the forced values too. */
  readonly asWritten?: Json;
  /** An erasure has taken the document, and left nothing of its id or value here. */
  readonly isErased?: true;
}

export interface MergeSubject {
  readonly kind: 'merge';
  /** The ref as it was given. */
  readonly from: string;
  /** Whether `from` is a branch, whose new commits join the proposal. */
  readonly follows: boolean;
  /** The commit that the approvals and reports are about. */
  readonly head: Hash;
}

export interface Proposal {
  readonly id: string;
  /** As in `ProposalRow`. */
  readonly revision: number;
  readonly status: ProposalStatus;
  readonly subject: DocumentSubject | MergeSubject;
  /** The branch to change. */
  readonly target: string;
  /** The target's head at the time of submitting. */
  readonly base: Hash;
  readonly submitter: string;
  readonly message: string;
  readonly createdAt: number;
  readonly commitAt?: number;
  readonly approvers: readonly string[];
  /** The latest report for each validator. */
  readonly reports: readonly Report[];
  readonly staleBecause?: string;
  /** Set if a policy allowed submitting it. Its changes are then checked again when it is committed. */
  readonly isRuled?: boolean;
  /** For each app user who submitted or approved it, the claims that the rules read. Never shown. */
  readonly claims?: Readonly<Record<string, JsonObject>>;
  /**
   * This field and those below are set by committing. `commit` stays absent if the target had the
   * change already.
   */
  readonly committer?: string;
  readonly commit?: Hash;
  readonly version?: number;
  readonly validations?: readonly Validation[];
}

/** The commits that garbage collection must keep while the proposal is pending. */
export const commitsOf = ({ base, subject }: Proposal): Hash[] =>
  subject.kind === 'merge' ? [base, subject.head] : [base];

const STAGED_REFS = 'proposal/';

/** The ref of the state that a proposal would lead to. */
export const stagedRef = ({ id }: Proposal): string => STAGED_REFS + id;

export const getProposalId = (ref: string): string | undefined =>
  ref.startsWith(STAGED_REFS) ? ref.slice(STAGED_REFS.length) : undefined;

export function toRow({ id, revision, ...record }: Proposal): ProposalRow {
  const { status, createdAt, commitAt } = record;
  const dueAt = status === 'PENDING' ? commitAt : undefined;
  return { id, revision, status, createdAt, dueAt, record: printJson(record) };
}

export function fromRow({ id, revision, record }: ProposalRow): Proposal {
  return { ...(parseStoredJson(record) as unknown as Proposal), id, revision };
}
