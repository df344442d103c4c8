/** Takes erased data out of proposals, and points them at the commits that replace theirs. */
import type { Json } from '../../json/value.ts';
import type { Body } from '../../model/document.ts';
import type { Erased } from '../../model/redaction.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import {
  fromRow,
  toRow,
  type DocumentSubject,
  type Proposal,
  type Validation,
} from '../../review/proposal.ts';
import { hashOfBody } from '../../review/subject.ts';
import type { ProposalRow } from '../../store/contract/records.ts';
import type { Hash } from '../../store/hash.ts';
import { JsonTree } from '../../tree/json-tree.ts';
import { proposalPages } from '../../versioning/collect/pages.ts';
import type { Commit } from '../../versioning/commit.ts';
import {
  allNames,
  namesIn,
  type Lineage,
  type Place,
  type Plan,
} from '../../versioning/erasures.ts';
import type { Snapshot } from '../../versioning/snapshot.ts';
import type { History } from './history.ts';
import { redactInput, redactMessage } from './inputs.ts';
import { erasedIn } from './plan.ts';

const ERASED_SUBJECT: DocumentSubject = {
  kind: 'document',
  id: 'erased' as StoredId,
  baseVersion: 0,
  newValue: null,
  isErased: true,
};

const STALE = { status: 'STALE', staleBecause: 'Its document has been erased' } as const;

async function* proposalsIn({ archive }: History): AsyncGenerator<Proposal> {
  for await (const rows of proposalPages(archive.store)) yield* rows.map(fromRow);
}

/** The documents that proposals are about. Some may be in no commit. */
export async function proposedIn(history: History): Promise<Place[]> {
  const places: Place[] = [];
  for await (const { subject, base } of proposalsIn(history))
    if (subject.kind === 'document') places.push([history.eraOf(base) ?? '', subject.id]);
  return places;
}

/** Returns the rows that change. `fallback` spells the ids of a proposal whose base is gone. */
export async function redactProposals(
  history: History,
  plan: Plan,
  successors: ReadonlyMap<Hash, Commit>,
  fallback: Snapshot,
): Promise<ProposalRow[]> {
  const rows: ProposalRow[] = [];
  const successorOf = (id: Hash) => successors.get(id)?.id ?? id;
  for await (const proposal of proposalsIn(history)) {
    const { subject, base, commit, status } = proposal;
    const redacted =
      subject.kind === 'merge'
        ? { ...subject, head: successorOf(subject.head) }
        : await redactSubject(proposal, subject, history, plan, successors.get(base), fallback);
    let changed: Proposal = {
      ...proposal,
      subject: redacted,
      base: successorOf(base),
      commit: commit && successorOf(commit),
    };
    if (toRow(changed).record === toRow(proposal).record) continue;
    // What a validator said of a state may quote any of it.
    const [reports, validations] = [proposal.reports.map(bare), proposal.validations?.map(bare)];
    changed = { ...changed, reports, validations };
    if (subject.kind === 'document' && redacted === ERASED_SUBJECT) {
      const message = redactMessage(proposal.message, fallback.schema, new Set([subject.id]));
      const isOpen = status === 'PENDING' || status === 'STALE';
      changed = { ...changed, message, ...(isOpen && STALE) };
    }
    rows.push(toRow(changed));
  }
  return rows;
}

const bare = <One extends Validation>(one: One): One => ({ ...one, detail: undefined });

async function redactSubject(
  proposal: Proposal,
  subject: DocumentSubject,
  history: History,
  plan: Plan,
  successor: Commit | undefined,
  fallback: Snapshot,
): Promise<DocumentSubject> {
  const { base } = proposal;
  const era = history.eraOf(base);
  const state = era ? await history.snapshot(base) : fallback;
  const erased = erasedFor(plan, era);
  const landed = await erasedOnLanding(proposal, history, plan);
  if (landed === 'document' || erased.documents.has(subject.id)) return ERASED_SUBJECT;

  const redact = (value: Json) =>
    landed ? {} : (redactInput(value, state.schema, erased, subject.id) ?? {});
  const { id, newValue, asWritten } = subject;
  const hashIn = async ({ instance }: Commit) => {
    const [body] = await new JsonTree<StoredId, Body>(history.archive.nodes, instance).getMany([
      id,
    ]);
    return body && hashOfBody(body);
  };
  const isRebased = successor && subject.baseHash === (await hashIn(state.commit));
  return {
    ...subject,
    baseHash: isRebased ? await hashIn(successor) : subject.baseHash,
    newValue: newValue && redact(newValue),
    asWritten: asWritten && redact(asWritten),
  };
}

/** What is erased, as a proposal spells it: in the names of its base, or else in any. */
function erasedFor({ targets, links }: Plan, era: Hash | undefined): Erased {
  // A field that only a proposal has given a value is found nowhere in that era's commits.
  const widen = (names: Lineage): Lineage => {
    if (!era || namesIn(names, era).length > 0) return names;
    const others = namesIn({ found: names.spared, spared: [] }, era);
    const own = allNames(names).filter((name) => !others.includes(name));
    return { ...names, found: own.map((name) => [era, name]) };
  };
  const widened = targets.map((target) => ({
    ...target,
    fields: target.fields?.map((field) => ({ ...field, names: widen(field.names) })),
  }));
  return erasedIn({ targets: widened, links }, era);
}

/**
 * A new document may have been committed after a migration, and so under another id than its
 * proposal has. Returns what is erased of it.
 */
async function erasedOnLanding({ base, commit }: Proposal, history: History, plan: Plan) {
  const era = commit && history.eraOf(commit);
  if (!era || era === history.eraOf(base)) return undefined;
  const [after, { documents, fields }] = [await history.snapshot(commit), erasedIn(plan, era)];
  const before = await after.parent();
  for await (const changes of before.source.layer.changesTo(after.source.layer)) {
    for (const { id } of changes.filter((one) => !one.before)) {
      if (documents.has(id)) return 'document';
      if (fields.has(id)) return 'fields';
    }
  }
  return undefined;
}
