/**
 * A ruled user's proposal for one document. It is tried as their own write, and the proposal keeps
 * the whole document that this gives, with its hidden fields and forced values.
 */
import { SchemaViolationError, VarveError } from '../common/errors.ts';
import { isJsonObject, type Json } from '../json/value.ts';
import { defaultsOf } from '../model/defaults.ts';
import { getClass } from '../model/members.ts';
import { printDocument } from '../model/print.ts';
import { show } from '../model/report.ts';
import { idIri, type StoredId } from '../model/stored-iri.ts';
import { inputOf } from '../review/subject.ts';
import type { DocumentSubmission } from '../review/submit.ts';
import { RuledDraft } from '../rules/ruled-draft.ts';
import type { WriteRules } from '../rules/write-rules.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import type { Transaction } from '../versioning/transaction.ts';
import type { Authorizer } from './authorizer.ts';

export function completeSubmission(
  authorizer: Authorizer,
  rules: WriteRules,
  submission: DocumentSubmission,
): Promise<DocumentSubmission> {
  const { target, entityId, baseVersion, newValue } = submission;
  // Submitting refuses both, with the reason.
  if (newValue === undefined || (newValue === null && entityId === undefined))
    return Promise.resolve(submission);

  const work = async (transaction: Transaction) => {
    transaction.screen((draft, base) => new RuledDraft(draft, base, rules));
    const [given] = await transaction.resolveIds(entityId === undefined ? [] : [entityId]);
    if (given) await transaction.requireVersion(given, baseVersion);
    const id = await write(transaction, given, newValue);
    if (id !== given) await transaction.requireVersion(id, baseVersion);
    const { base } = transaction;
    const { snapshot } = await transaction.commit();
    if (newValue !== null) await requireOnly(id, base, snapshot);
    const [version] = await base.versionsOf([id]);
    const whole = await wholeValue(snapshot, id);
    return {
      ...submission,
      entityId: idIri(id),
      baseVersion: version!,
      newValue: whole,
      asWritten: newValue,
    };
  };
  const { user } = authorizer;
  const options = { ...authorizer.ruledWriter('propose'), dryRun: true };
  return authorizer
    .repository('propose', branchRef(target))
    .write(target, { user, author: user, message: '' }, work, options);
}

async function write(
  transaction: Transaction,
  id: StoredId | undefined,
  value: Json,
): Promise<StoredId> {
  if (value === null) return transaction.delete([id!]).then(() => id!);
  if (!isJsonObject(value))
    throw new VarveError('BAD_INPUT', `A new value must be an object or null, not ${show(value)}`);
  const [existing] = id ? await transaction.getDocuments([id]) : [];
  const input = id ? inputOf(transaction.schema, id, value, existing).input : value;
  const [written] = await transaction.store([input], { mode: 'upsert' });
  if (!written) throw new SchemaViolationError(transaction.violations);
  if (id && existing && written !== id) throw otherDocument();
  return written;
}

async function requireOnly(id: StoredId, before: Snapshot, after: Snapshot): Promise<void> {
  for await (const changes of before.source.layer.changesTo(after.source.layer))
    if (changes.some((change) => change.id !== id && change.after)) throw otherDocument();
}

const otherDocument = () =>
  new VarveError(
    'BAD_INPUT',
    'The new value also writes another document; link to that by its id, or propose a branch',
  );

/** With a null for each cleared field that would otherwise get its default when the proposal is staged. */
async function wholeValue({ schema, source }: Snapshot, id: StoredId): Promise<Json> {
  const [document] = await source.getDocuments([id]);
  if (!document) return null;
  const defaults = defaultsOf(schema, getClass(schema, document.body)!);
  const cleared = [...defaults.keys()].filter(({ key }) => document.body[key] === undefined);
  return {
    ...Object.fromEntries(cleared.map(({ name }) => [name, null])),
    ...printDocument(schema, document),
  };
}
