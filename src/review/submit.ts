/** Makes new proposals. */
import { randomBytes } from 'node:crypto';
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import { isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import { generatedKey } from '../model/defaults.ts';
import { InputReader } from '../model/input/reader.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { chooseIds } from '../query/resolve-ids.ts';
import { requireAuthorship } from '../versioning/commit.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Recorder } from '../versioning/write/answers.ts';
import type { Proposal } from './proposal.ts';
import { proposalsOf } from './proposals.ts';
import type { Staged } from './stage.ts';
import { baseOf } from './subject.ts';

const ID_BYTES = 10;

interface Submission {
  readonly target: string;
  readonly message?: string;
  /** Microseconds since 1970. */
  readonly commitAt?: number;
  /** Sees the proposal with its preview, and returns the one to store, or throws. */
  readonly admit?: (proposal: Proposal, staged: Staged) => Promise<Proposal>;
  readonly recorder?: Recorder<Proposal>;
}

export interface DocumentSubmission extends Submission {
  /** Short or full. Without one, the id is what inserting `newValue` would give. */
  readonly entityId: string | undefined;
  /** 0 for a document that does not exist. */
  readonly baseVersion: number;
  /** The whole document; its id and class may be left out. Null deletes it. */
  readonly newValue: Json | undefined;
  readonly asWritten?: Json;
}

export interface MergeSubmission extends Submission {
  readonly from: string;
}

export async function submitDocument(
  repository: Repository,
  submitter: string,
  submission: DocumentSubmission,
) {
  const { entityId, baseVersion, asWritten } = submission;
  // An unset variable must not delete anything.
  if (submission.newValue === undefined)
    throw new VarveError('BAD_INPUT', 'Give a new value, or null to delete the document');
  const target = await repository.snapshot(await repository.refs.requireHead(submission.target));
  const { id, newValue } =
    entityId === undefined
      ? readNew(target.schema, submission.newValue)
      : {
          id: await readEntityId(target, entityId, submission.newValue),
          newValue: submission.newValue,
        };
  const name = target.schema.context.compressId(id);
  const base = await baseOf(target, id);
  if (baseVersion !== base.baseVersion && (baseVersion !== 0 || base.baseHash)) {
    throw new VarveError(
      'VERSION_CONFLICT',
      `${name} is at version ${base.baseVersion}, but ${baseVersion} was expected`,
    );
  }
  const verb = newValue === null ? 'Delete' : base.baseHash ? 'Update' : 'Create';
  const subject = { kind: 'document', id, ...base, newValue, asWritten } as const;
  return add(repository, target, submission, { submitter, subject, message: `${verb} ${name}` });
}

/** A document that does not exist yet gets the spelling that storing `value` would give it. */
async function readEntityId({ schema, source }: Snapshot, text: string, value: Json) {
  function areOfValue(ids: readonly StoredId[]) {
    const reader = new InputReader(schema);
    if (isJsonObject(value)) reader.read({ '@id': text, ...value });
    return ids.map((id) => id === reader.ids[0]);
  }
  const written = [schema.context.expandId(text)];
  return (await chooseIds(schema, written, (ids) => source.getDocuments(ids), areOfValue))[0]!;
}

/** A key that a default generates is put into the value, so that the commit gives the same id. */
function readNew(schema: Schema, value: Json): { id: StoredId; newValue: Json } {
  if (value === null) throw new VarveError('BAD_INPUT', 'Give the id of the document to delete');
  const reader = new InputReader(schema);
  const written = [...reader.read(value), ...reader.finish()];
  if (reader.violations.length > 0) throw new SchemaViolationError(reader.violations);
  const id = reader.ids[0]!;
  const document = written.find((one) => one.id === id);
  return {
    id,
    newValue: { ...(value as JsonObject), ...(document && generatedKey(schema, document)) },
  };
}

export async function submitMerge(
  repository: Repository,
  submitter: string,
  submission: MergeSubmission,
) {
  const { refs } = repository;
  const { from } = submission;
  const target = await repository.snapshot(await refs.requireHead(submission.target));
  const branchHead = await refs.getHead(from);
  const head = branchHead ?? (await refs.locate(from)).commit;
  const subject = { kind: 'merge', from, follows: !!branchHead, head: head.id } as const;
  return add(repository, target, submission, {
    submitter,
    subject,
    message: `Merge ${from} into ${submission.target}`,
  });
}

/**
 * Stores a new proposal. One with violations or conflicts is stored too, since a later change of
 * the target may make it valid.
 */
async function add(
  repository: Repository,
  { commit: head }: Snapshot,
  { target, message, commitAt, admit, recorder }: Submission,
  fields: Pick<Proposal, 'submitter' | 'subject' | 'message'>,
): Promise<Proposal> {
  const proposal: Proposal = {
    ...fields,
    id: randomBytes(ID_BYTES).toString('hex'),
    revision: 0,
    status: 'PENDING',
    target,
    base: head.id,
    message: message ?? fields.message,
    createdAt: Date.now() * 1000,
    commitAt,
    approvers: [],
    reports: [],
  };
  if (commitAt !== undefined && !Number.isSafeInteger(commitAt)) {
    throw new VarveError(
      'BAD_INPUT',
      'The time to commit at must lie between the years 1685 and 2254',
    );
  }
  requireAuthorship({ author: proposal.submitter, message: proposal.message });
  const proposals = proposalsOf(repository);
  const staged = await proposals.preview(proposal, head);
  if (staged.after?.commit.id === head.id) {
    throw new VarveError(
      'BAD_INPUT',
      `The proposal would change nothing on ${JSON.stringify(target)}`,
    );
  }
  return proposals.add((await admit?.(proposal, staged)) ?? proposal, recorder);
}
