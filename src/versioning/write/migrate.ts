/** Runs migration operations on a draft: rewrites documents, moves them, and mends their links. */
import { requireWithin } from '../../common/limits.ts';
import { jsonEquals, type Json } from '../../json/value.ts';
import type { Body, Document } from '../../model/document.ts';
import { generateId } from '../../model/ids.ts';
import { linkTargets, typesIn } from '../../model/links.ts';
import { getClass } from '../../model/members.ts';
import { type MigrationStep, planMigration } from '../../model/migration/plan.ts';
import { relinkDocument } from '../../model/migration/relink.ts';
import { withMovedIds } from '../../model/migration/restrictions.ts';
import { Route } from '../../model/migration/route.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import type { Batches } from '../../query/batches.ts';
import { decodeText, encodeText } from '../../store/bytes.ts';
import { Spool } from '../../store/spool.ts';
import { decodeJson, encodeJson } from '../../tree/json-tree.ts';
import type { Draft } from './draft.ts';
import { WriteConflict, type Sweep } from './read-set.ts';
import { unlinkDeleted } from './unlink.ts';

type Count = (changes: number) => void;
type Rewrite = (document: Document) => Document | undefined;

/** `count` is told how many times documents were changed, and later what catching up adds to that. */
export async function migrate(
  draft: Draft,
  operations: readonly Json[],
  count: Count,
): Promise<void> {
  requireWithin('migrationOperations', operations.length);
  for (const operation of operations) {
    await pace();
    const step = planMigration(draft.schema, operation);
    const run = () => runOperation(draft, step, operation);
    count(await (step.removes ? run() : draft.sweep(sweepOf(step, count), run)));
  }
}

const sweepOf = (step: MigrationStep, count: Count): Sweep => ({
  rewrite(original) {
    if (!typesIn(original.body).some((type) => step.types.has(type))) return undefined;
    const { document, violations } = step.rewrite(original);
    if (violations.length > 0 || document?.id !== original.id) throw new WriteConflict();
    return jsonEquals(document.body, original.body) ? undefined : document;
  },
  amend(_, before, now) {
    count(Number(!!now) - Number(!!before));
    return true;
  },
});

/** `step` is the plan of `operation` on the draft's schema. */
export async function runOperation(draft: Draft, step: MigrationStep, operation: Json) {
  const detail = { reason: 'instance_operation_failure', operation };
  const touched = await runStep(draft, step, [operation], (original) => {
    const { document, violations } = step.rewrite(original);
    draft.report(violations.map((violation) => ({ ...violation, detail })));
    return document;
  });
  if (step.types.size > 0) draft.requireNoViolations();
  return touched;
}

/** Runs another state's operations on a draft that only serves for comparing, so nothing is refused. */
export async function carryAll(draft: Draft, operations: readonly Json[]): Promise<void> {
  const route = new Route(draft.schema, operations);
  for (const step of route.steps) await runStep(draft, step, [], step.carry);
  draft.adoptSchema(route.schema, []);
}

/** Moves documents to the ids that their keys give, all at once. Links follow. */
export async function moveToKeys(draft: Draft, ids: readonly StoredId[]): Promise<void> {
  const { schema } = draft;
  async function* batches(): Batches {
    for (const id of ids) yield (await draft.getDocuments([id])).filter((one) => one !== undefined);
  }
  await rewriteAll(draft, batches(), ({ body }) => ({
    id: generateId(schema, getClass(schema, body)!, body),
    body,
  }));
}

async function runStep(draft: Draft, step: MigrationStep, recorded: Json[], rewrite: Rewrite) {
  const source = await draft.source();
  draft.adoptSchema(step.schema, recorded);
  if (step.types.size === 0) return 0;
  const touched = await source.withHoldersOf(step.types, (batches) =>
    rewriteAll(draft, batches, rewrite),
  );
  // At the commit it would be too late, since other operations may move either end of a link.
  if (step.removes) await unlinkDeleted(draft, source);
  return touched;
}

async function rewriteAll(draft: Draft, batches: Batches, rewrite: Rewrite, round = 0) {
  const [newIds, arrivals] = [new Spool(), new Spool()];
  let touched = 0;
  try {
    for await (const documents of batches) {
      for (const original of documents) {
        // A default may make each document of a batch large.
        for (const spool of [newIds, arrivals, draft]) await spool.settle();
        const document = rewrite(original);
        const stays = document?.id === original.id;
        if (stays && jsonEquals(document.body, original.body)) continue;
        touched++;
        draft.put(original.id, stays ? document.body : undefined);
        if (!document || stays) continue;
        // Kept aside until every old id is free, since one document may take another's.
        const [key, bytes] = [encodeText(document.id), encodeJson(document.id, document.body)];
        const taken = arrivals.get(key);
        if (taken !== undefined && !(taken === bytes && isValueHash(draft, document.body))) {
          reportCollision(draft, document.id);
        }
        arrivals.set(key, bytes);
        newIds.set(encodeText(original.id), key);
      }
    }
    if (newIds.isEmpty) return touched;
    await placeArrivals(draft, arrivals);
    return touched + (await relink(draft, newIds, round));
  } finally {
    newIds.clear();
    arrivals.clear();
  }
}

async function placeArrivals(draft: Draft, arrivals: Spool): Promise<void> {
  for await (const batch of arrivals.sorted()) {
    const ids = batch.map(([key]) => decodeText(key) as StoredId);
    const occupants = await draft.getDocuments(ids);
    batch.forEach(([, bytes], index) => {
      const [id, occupant, body] = [ids[index]!, occupants[index], decodeJson<Body>(bytes)];
      if (occupant && !(isValueHash(draft, body) && jsonEquals(occupant.body, body))) {
        reportCollision(draft, id);
      }
      draft.put(id, body);
    });
    await draft.settle();
  }
}

async function relink(draft: Draft, newIds: Spool, round: number): Promise<number> {
  // A moved id that is part of another document's key moves that one too, and so on.
  requireWithin('keyChain', round + 1);
  draft.observer?.onAnything?.();
  const moved = (id: StoredId) => {
    const bytes = newIds.get(encodeText(id));
    return bytes === undefined ? undefined : (decodeText(bytes) as StoredId);
  };
  const schema = withMovedIds(draft.schema, moved);
  if (schema !== draft.schema) draft.adoptSchema(schema, []);
  const rewrite: Rewrite = (document) =>
    linkTargets(document.body).some(moved)
      ? relinkDocument(draft.schema, document, moved)
      : document;
  const { layer } = await draft.source();
  draft.observer?.onCandidates?.(await layer.tree.size());
  return rewriteAll(draft, layer.scan(), rewrite, round + 1);
}

const isValueHash = ({ schema }: Draft, body: Body) =>
  schema.classes.get(body['@type'])?.key.strategy === 'ValueHash';

function reportCollision(draft: Draft, id: StoredId): void {
  const message = `The migration would give two documents the id ${draft.schema.context.compressId(id)}`;
  draft.report([{ code: 'document_id_already_exists', documentId: idIri(id), path: [], message }]);
}
