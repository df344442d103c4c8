/** The package's entry. Everything exported here is public API. */
export {
  SchemaViolationError,
  VarveError,
  type ErrorCode,
  type Violation,
} from './common/errors.ts';
export { DEFAULT_LIMITS, type PublicLimits as Limits } from './common/limits.ts';
export type { PluginContext } from './graphql/options.ts';
export type { HandlerOptions as HttpOptions } from './http/handler.ts';
export type { DiffOptions as JsonDiffOptions } from './json/diff.ts';
export type { FieldChange } from './json/field-changes.ts';
export { ExactNumber, requireNumber as exact } from './json/number.ts';
export { parseJson } from './json/parse.ts';
export type { PatchOptions, PatchResult } from './json/patch.ts';
export { printJson } from './json/print.ts';
export type { Json, JsonObject } from './json/value.ts';
export { restore, type RestoreOptions, type WriteBackupOptions } from './library/backups.ts';
export type {
  Branch,
  CommitOptions,
  Committed,
  Stored,
  TransactionOptions,
} from './library/branch.ts';
export { inspectBundle, type BundleInfo, type BundleSource } from './library/bundles.ts';
export type {
  Caller,
  ClassHooks,
  CommitEvent,
  DatabaseConfig,
  ResolverContext,
  SchemaBuilder,
  TypeRefs,
  Write,
} from './library/config.ts';
export type { Database } from './library/database.ts';
export type { Imported, ImportOptions } from './library/import.ts';
export type { ImportProgress } from './service/files.ts';
export type { Fault } from './maintenance/findings.ts';
export type { ExportOptions } from './service/files.ts';
export type { GraphQLResult, SchemaOptions } from './library/graphql.ts';
export { diff, patch } from './library/json.ts';
export type {
  BundleOptions,
  CloneOptions,
  DiffOptions,
  FetchOptions,
  MergeOptions,
  PickOptions,
  PullOptions,
  PushOptions,
  SquashOptions,
} from './library/options.ts';
export type { Webhook, WebhookOptions, Webhooks } from './library/webhooks.ts';
export type { Proposal, ProposalOptions, Proposals } from './library/proposals.ts';
export type { FetchResult, PullResult, PushResult, Remotes } from './library/remotes.ts';
export type {
  Change,
  Commit,
  Document,
  DocumentVersion,
  Stamps,
  MergeResult,
  ReflogEntry,
} from './library/results.ts';
export type { Rules, RulesVersion } from './library/rules.ts';
export type { TerminusDbImport, TerminusDbOptions } from './service/terminusdb/import.ts';
export type { CurrentRules } from './service/rules.ts';
export type { AppUser } from './access/rights.ts';
export type { SearchHit, SearchOptions } from './library/search.ts';
export type { Fragment, Highlight } from './service/selection.ts';
export type { ListOptions, Where } from './library/selection.ts';
export type { Snapshot } from './library/state.ts';
export type {
  Files,
  FileSource,
  ReadOptions as FileReadOptions,
  StoredFile,
  UploadOptions,
} from './library/stored-files.ts';
export type { Subscription } from './library/subscription.ts';
export type { Transaction } from './library/transaction.ts';
export type {
  BacklinkCondition,
  Condition,
  Link,
  LinkCondition,
  TaggedText,
  TextCondition,
  TypedBranch,
  TypedDatabase,
  TypedListOptions,
  TypedSnapshot,
  TypedTransaction,
  TypedUpdate,
} from './library/typed.ts';
export {
  defineConfig,
  open,
  type DatabaseInfo,
  type DatabaseOptions,
  type HttpHandler,
  type OpenOptions,
  type Varve,
} from './library/varve.ts';
export type { ValidatorFunction } from './library/validators.ts';
export type { Update } from './library/writes.ts';
export type { BackupOptions, BackupSize } from './maintenance/backup.ts';
export type { EraseOptions, Erasure } from './library/erasure.ts';
export type { ErasureResult } from './maintenance/erase/erase.ts';
export type { Verified, VerifyOptions } from './maintenance/verify.ts';
export type { FileId } from './model/files.ts';
export type { ProposalStatus, Validation } from './review/proposal.ts';
export type { ValidatorInput } from './review/protection.ts';
export type { ClassPlan, ClassStep } from './service/classes.ts';
export type { CollectedDatabase, CollectOptions } from './service/maintenance.ts';
export type { Progress } from './sync/progress.ts';
export type { Remote } from './sync/remotes.ts';
export type { FileInfo } from './tree/file-nodes.ts';
export type { Conflict } from './versioning/merge/merging.ts';
export type { Resolution } from './versioning/merge/resolutions.ts';
export type { ResolveOptions } from './versioning/repository.ts';
