/**
 * Makes a foreign commit's layers anew, from its first parent and what it changes.
 *
 * They go through the encoder, the tree builder and the checks of any write. Equal roots then prove
 * that every body, pointer, cut and count is canonical, and that no node is missing. Only the nodes
 * made here reach the store, never those of the pack.
 */
import { SchemaViolationError, VarveError } from '../../errors.ts';
import type { JsonObject } from '../../json/value.ts';
import { validateDocument } from '../../model/conform.ts';
import { compileSchema } from '../../model/definitions/compile.ts';
import type { Document } from '../../model/document.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import { encodeJson } from '../../tree/json-tree.ts';
import type { Commit, Layers } from '../../versioning/commit.ts';
import { Snapshot } from '../../versioning/snapshot.ts';
import { Draft } from '../../versioning/write/draft.ts';
import { checkDraft } from '../../versioning/write/finish.ts';
import type { Staging } from '../../versioning/write/staging.ts';
import { badPack } from '../errors.ts';
import type { Meter } from '../progress.ts';
import { foreignChanges, type Objects } from './foreign-changes.ts';

/** A schema is held in memory whole. */
const MAX_SCHEMA_CHANGE_BYTES = 64 * 1024 * 1024;

export async function rebuildLayers(
  pack: Objects,
  staging: Staging,
  parent: Commit,
  claimed: Layers & Pick<Commit, 'id'>,
  meter: Meter,
): Promise<void> {
  const draft = new Draft(staging, await Snapshot.open(staging, parent));
  const changesOf = (layer: keyof Layers) =>
    foreignChanges(pack, staging.nodes, parent[layer], claimed[layer]);
  const requireEqual = (layer: keyof Layers, rebuilt: string) => {
    if (rebuilt === claimed[layer]) return;
    throw badPack(`the ${layer} layer of commit ${claimed.id} is not in canonical form`);
  };

  async function* documentEdits(): AsyncGenerator<Edit[]> {
    for await (const changes of changesOf('instance')) {
      yield changes.map(({ key, id, value }) => {
        if (value === undefined) return [key, REMOVED];
        draft.report(validateDocument(draft.schema, { id, body: value } as Document));
        return [key, encodeJson(id, value)];
      });
      meter.documents += changes.length;
      meter.report();
      await draft.settle();
    }
  }

  try {
    if (claimed.schema !== parent.schema) await adoptSchema(draft, changesOf('schema'));
    await draft.putSorted(documentEdits());
    // The checks that follow take every body to be well formed.
    draft.requireNoViolations();
    requireEqual('instance', (await draft.source()).layer.root);
    requireEqual('schema', (await checkDraft(draft)).schema);
  } catch (error) {
    if (error instanceof SchemaViolationError) {
      error.message = `Commit ${claimed.id} is not valid: ${error.message}`;
    }
    throw error;
  } finally {
    draft.discard();
  }
}

async function adoptSchema(draft: Draft, batches: ReturnType<typeof foreignChanges>) {
  const definitions = new Map(draft.schema.definitions);
  let bytes = 0;
  for await (const changes of batches) {
    for (const { id, value, size } of changes) {
      if (value === undefined) definitions.delete(id);
      else definitions.set(id, value as JsonObject);
      bytes += id.length + size;
    }
    if (bytes > MAX_SCHEMA_CHANGE_BYTES) {
      const message = `A commit in a pack may change ${MAX_SCHEMA_CHANGE_BYTES} bytes of definitions`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
  }
  draft.adoptSchema(compileSchema(definitions), undefined);
}
