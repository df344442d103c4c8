/** Turns a draft into layers, after every check that needs more than one document. */
import { validateDocument } from '../../model/conform.ts';
import { hasFileFields } from '../../model/files.ts';
import { idIri } from '../../model/stored-iri.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { DocumentChange } from '../../query/layer.ts';
import { checkRestrictions } from '../../query/restrictions/restrictions.ts';
import type { Layers } from '../commit.ts';
import { checkChangedValues, checkNewConstraints, constrainedClasses } from './constraint-check.ts';
import type { Draft } from './draft.ts';
import { addedFiles } from './file-check.ts';
import { LinkCheck } from './link-check.ts';
import { collectShared } from './shared-documents.ts';
import { UniqueCheck } from './unique-check.ts';

/** Takes time in proportion to the change. Throws a `SchemaViolationError` with every violation. */
export async function finishDraft(draft: Draft): Promise<Layers> {
  await collectShared(draft);
  return checkDraft(draft);
}

/** As `finishDraft`, for a state that must stay exactly as it is. The caller may read its changes. */
export async function checkDraft(
  draft: Draft,
  allChanges?: AsyncIterable<DocumentChange[]>,
  checksValues = true,
): Promise<Layers> {
  const { base, staging } = draft;
  const source = await draft.source();
  const links = new LinkCheck(draft, source);
  const unique = new UniqueCheck(draft, source, await source.layer.tree.size());
  const hasConstraints = checksValues && constrainedClasses(draft.schema).length > 0;

  if (draft.schema !== base.schema) {
    draft.report(checkRestrictions(draft.schema));
    if (hasConstraints) await checkNewConstraints(draft, source);
  }
  await checkUnsettled(draft, source, links);
  draft.addedFiles = [];
  for await (const changes of allChanges ?? base.source.layer.changesTo(source.layer)) {
    await links.checkChanges(changes);
    if (hasConstraints) await checkChangedValues(draft, changes);
    unique.note(changes);
    if (hasFileFields(draft.schema))
      for (const one of addedFiles(changes)) draft.addedFiles.push(one);
    await draft.settle();
  }
  await unique.check();
  draft.requireNoViolations();

  const stored = { schema: base.schema, schemaLayer: base.commit.schema };
  const schema = await staging.schemas.write(staging.nodes, stored, draft.schema);
  return { schema, instance: source.layer.root };
}

/** After a schema change: the documents that it may have made invalid, changed or not. */
async function checkUnsettled(draft: Draft, source: LayerSource, links: LinkCheck): Promise<void> {
  if (draft.unsettledTypes.size === 0) return;
  for (const violations of draft.provisional.values()) draft.report(violations);
  const knownInvalid = new Set(draft.violations.map(({ documentId }) => documentId));
  await source.withHoldersOf(draft.unsettledTypes, async (batches) => {
    for await (const documents of batches) {
      for (const document of documents) {
        if (knownInvalid.has(idIri(document.id))) continue;
        draft.report(validateDocument(source.schema, document));
      }
      await links.checkDocuments(documents);
      await draft.settle();
    }
  });
}
