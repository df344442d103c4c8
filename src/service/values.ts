/**
 * The plain values that the service takes and gives, and pure functions on them.
 * Nothing here reads stored data, so a front door can use all of it without rights.
 */
export type { Identify } from '../access/authenticate.ts';
export type { SignIn } from '../access/sign-in.ts';
export { APP_JWT_SETTINGS, JWT_SETTINGS } from '../access/jwt-options.ts';
export { databaseResource, userId, type Reference } from '../access/records.ts';
export { ACTIONS, type AppUser } from '../access/rights.ts';
export { BACKUP } from '../maintenance/backup-file.ts';
export type { BackupOptions, BackupRequest, BackupSize } from '../maintenance/backup.ts';
export type { ErasureRequest, ErasureResult } from '../maintenance/erase/erase.ts';
export type { ErasureSummary } from './erasures.ts';
export type { Verified, VerifyOptions } from '../maintenance/verify.ts';
export {
  stagedRef,
  type Proposal,
  type ProposalStatus,
  type Validation,
  type ValidationStatus,
} from '../review/proposal.ts';
export { validatorsOf, type Validator, type ValidatorInput } from '../review/protection.ts';
export { asJson, type Codec } from './idempotency.ts';
export type { Hash } from '../store/hash.ts';
export type { DatabaseRecord } from '../store/store.ts';
export type { FetchResult } from '../sync/fetch.ts';
export { PACK_TYPE } from '../sync/http-peer.ts';
export type { BranchUpdate } from '../sync/land.ts';
export { isHashList } from '../sync/listing.ts';
export type { Chunks } from '../sync/pack/blocks.ts';
export { inspectPack, type Manifest } from '../sync/pack/manifest.ts';
export type { Carried } from '../sync/peer.ts';
export type { Progress } from '../sync/progress.ts';
export { PULL_STRATEGIES, type PullStatus, type PullStrategy } from '../sync/pull.ts';
export type { PushResult } from '../sync/push.ts';
export type { Remote } from '../sync/remotes.ts';
export type { FileInfo } from '../tree/file-nodes.ts';
export type { FieldBlame } from '../versioning/blame.ts';
export {
  definitionIri,
  fieldsOf,
  getDefinitionKey,
  patchOf,
  type Change,
  type ChangeQuery,
  type Graph,
} from '../versioning/changes.ts';
export type { Collected } from '../versioning/collect/collect.ts';
export type { Page } from '../versioning/commit-graph.ts';
export { visibleParents, type Commit } from '../versioning/commit.ts';
export type { DocumentVersion } from '../versioning/history.ts';
export type { MergeStrategy } from '../versioning/merge/merge.ts';
export type { Conflict } from '../versioning/merge/merging.ts';
export type { Resolution, Side } from '../versioning/merge/resolutions.ts';
export type { MergeResult } from '../versioning/merge/result.ts';
export { MAIN_BRANCH } from '../versioning/names.ts';
export type { Branch, ReflogEntry, Tag } from '../versioning/refs.ts';
export type { ResolveOptions } from '../versioning/repository.ts';
export type { CommitDetails, MigrationResult } from '../versioning/transaction.ts';
export type { WriteMode } from '../versioning/write/store-documents.ts';
export type { BranchRight } from '../rules/policies.ts';
export { writeShapeOf, type WriteAction, type WriteShape } from '../rules/write-shape.ts';
export type { Shape } from '../rules/shape.ts';
