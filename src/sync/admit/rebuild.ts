/**
 * Makes a foreign commit's layers anew, from its first parent and what it changes.
 *
 * They go through the encoder, the tree builder and the checks of any write. Equal roots then prove
 * that every body, pointer, cut and count is canonical, and that no node is missing. Only the nodes
 * made here reach the store, never those of the pack.
 */
import { SchemaViolationError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import type { JsonObject } from '../../json/value.ts';
import { validateDocument } from '../../model/conform.ts';
import { compileSchema } from '../../model/definitions/compile.ts';
import type { Body, Document } from '../../model/document.ts';
import { hasFileFields, type FileId } from '../../model/files.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import type { DocumentChange } from '../../query/layer.ts';
import { decodeText, type Bytes } from '../../store/bytes.ts';
import { diffTrees } from '../../tree/diff.ts';
import { REMOVED, type Edit } from '../../tree/edit.ts';
import { hasPointer, withFiles } from '../../tree/out-of-line.ts';
import { EMPTY_ROOT, Tree } from '../../tree/tree.ts';
import type { Commit, Layers } from '../../versioning/commit.ts';
import { Snapshot } from '../../versioning/snapshot.ts';
import { Draft } from '../../versioning/write/draft.ts';
import { distinctFiles } from '../../versioning/write/file-check.ts';
import { checkDraft } from '../../versioning/write/finish.ts';
import type { Staging } from '../../versioning/write/staging.ts';
import { badPack } from '../errors.ts';
import type { Meter } from '../progress.ts';
import { foreignChanges, foreignNodes, type Objects } from './foreign-changes.ts';
import { ValueReader, type ReadValue } from './value-reader.ts';

const BATCH_BYTES = 1024 * 1024;

/**
 * Successive commits share large values, so they share these readers and their caches. Each commit
 * that is read with them must then be stored.
 */
export const valueReaders = () => ({ repacking: new ValueReader(), plain: new ValueReader() });

/**
 * With `isCopy`, the history enters a database without classes, and constraints on values are not
 * checked. An earlier release did not know them, and what it stored must still be cloned.
 *
 * Returns the files that the commit adds, which are not checked here.
 */
export async function rebuildLayers(
  pack: Objects,
  staging: Staging,
  parent: Commit,
  claimed: Layers & Pick<Commit, 'id'>,
  meter: Meter,
  { repacking, plain } = valueReaders(),
  isCopy = false,
): Promise<FileId[]> {
  const draft = new Draft(staging, await Snapshot.open(staging, parent));
  const nodes = foreignNodes(pack, staging.nodes);
  const changesOf = (layer: keyof Layers) =>
    foreignChanges(pack, staging.nodes, parent[layer], claimed[layer]);
  const requireEqual = (layer: keyof Layers, rebuilt: string) => {
    if (rebuilt === claimed[layer]) return;
    throw badPack(`the ${layer} layer of commit ${claimed.id} is not in canonical form`);
  };

  async function* documentEdits(): AsyncGenerator<Edit[]> {
    const edits = inBatches(changesOf('instance'), async ({ key, id, after }) => {
      if (after === undefined) return [[key, REMOVED] as Edit, 0];
      const { value, size, repacked } = await repacking.read(id, after, nodes, staging.nodes);
      draft.report(validateDocument(draft.schema, { id, body: value } as Document));
      // The tree adds the pointers to files only to a value that it packs itself.
      const lacksFiles = hasFileFields(draft.schema) && hasPointer(repacked!);
      const entry = lacksFiles ? withFiles(repacked!, value, staging.nodes) : repacked!;
      return [[key, entry] as Edit, size];
    });
    for await (const batch of edits) {
      yield batch;
      meter.documents += batch.length;
      meter.report();
      await draft.settle();
    }
  }

  function documentChanges(): AsyncGenerator<DocumentChange[]> {
    const [from, to] = [parent, claimed].map(({ instance }) => new Tree(staging.nodes, instance));
    return inBatches(diffTrees(from!, to!), async (difference) => {
      const id = decodeText(difference.key) as StoredId;
      let size = 0;
      const bodyOf = async (packed: Bytes | undefined) => {
        if (packed === undefined) return undefined;
        const read = await plain.read(id, packed, nodes);
        size += read.size;
        return read.value as Body;
      };
      const [before, after] = [await bodyOf(difference.before), await bodyOf(difference.after)];
      return [{ id, before, after }, size];
    });
  }

  try {
    if (claimed.schema !== parent.schema) {
      await adoptSchema(draft, changesOf('schema'), (id, packed) => plain.read(id, packed, nodes));
    }
    await draft.putSorted(documentEdits());
    // The checks that follow take every body to be well formed.
    draft.requireNoViolations();
    requireEqual('instance', (await draft.source()).layer.root);
    // With an empty parent, every document was just validated, so none needs a second check.
    if (parent.instance === EMPTY_ROOT) draft.unsettledTypes.clear();
    requireEqual('schema', (await checkDraft(draft, documentChanges(), !isCopy)).schema);
    return distinctFiles(draft.addedFiles);
  } catch (error) {
    if (error instanceof SchemaViolationError) {
      error.message = `Commit ${claimed.id} is not valid: ${error.message}`;
    }
    throw error;
  } finally {
    draft.discard();
  }
}

/** Cuts the batches anew, by the size of the text that `read` finds behind each item. */
async function* inBatches<Item, Result>(
  batches: AsyncIterable<readonly Item[]>,
  read: (item: Item) => Promise<[Result, size: number]>,
): AsyncGenerator<Result[]> {
  for await (const items of batches) {
    let [batch, bytes] = [[] as Result[], 0];
    for (const item of items) {
      const [result, size] = await read(item);
      batch.push(result);
      if ((bytes += size) < BATCH_BYTES) continue;
      yield batch;
      [batch, bytes] = [[], 0];
    }
    yield batch;
  }
}

async function adoptSchema(
  draft: Draft,
  batches: ReturnType<typeof foreignChanges>,
  read: (id: string, packed: Bytes) => Promise<ReadValue>,
) {
  const definitions = new Map(draft.schema.definitions);
  let bytes = 0;
  for await (const changes of batches) {
    for (const { id, after } of changes) {
      const definition = after === undefined ? undefined : await read(id, after);
      if (definition) definitions.set(id, definition.value as JsonObject);
      else definitions.delete(id);
      // A schema is held in memory whole.
      requireWithin('packedSchemaBytes', (bytes += id.length + (definition?.size ?? 0)));
    }
  }
  draft.adoptSchema(compileSchema(definitions), []);
}
