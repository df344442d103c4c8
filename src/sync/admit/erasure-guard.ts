/** Keeps erased data from coming back in a pack whose maker has not erased it. */
import { VarveError } from '../../common/errors.ts';
import { jsonEquals } from '../../json/value.ts';
import type { Body } from '../../model/document.ts';
import { fieldValueOf } from '../../model/redaction.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText } from '../../store/bytes.ts';
import type { EntryRecords } from '../../store/contract/entries.ts';
import type { Hash } from '../../store/hash.ts';
import { diffTrees } from '../../tree/diff.ts';
import type { Commit } from '../../versioning/commit.ts';
import {
  allNames,
  digestOf,
  listErasures,
  readSuccessors,
  type Erasure,
  type Target,
} from '../../versioning/erasures.ts';
import { Snapshot, type Archive } from '../../versioning/snapshot.ts';

/** Finds what an erasure has taken of a document. */
type Finder = (id: string) => readonly Target[];

function finderOf(erasure: Erasure): Finder {
  const byDigest = new Map<string, Target[]>();
  for (const target of erasure.targets)
    for (const digest of allNames(target.ids)) byDigest.getOrInsert(digest, []).push(target);
  return (id) => byDigest.get(digestOf(erasure, id)) ?? [];
}

const fieldsOf = ({ fields }: Target) => fields?.flatMap(({ names }) => allNames(names));

export class ErasureGuard {
  readonly #store: EntryRecords;
  /** The erasures of this database that the pack's maker lacks. */
  readonly #ours: readonly Finder[];
  readonly #theirs: readonly Finder[];

  private constructor(store: EntryRecords, ours: readonly Erasure[], theirs: readonly Erasure[]) {
    const shared = new Set(theirs.map(({ id }) => id));
    this.#store = store;
    this.#ours = ours.filter(({ id }) => !shared.has(id)).map(finderOf);
    this.#theirs = theirs.map(finderOf);
  }

  /** Undefined if nothing has been erased here. */
  static async open(store: EntryRecords, theirs: readonly Erasure[] = []) {
    const ours = await listErasures(store, 'applied');
    return ours.length > 0 ? new ErasureGuard(store, ours, theirs) : undefined;
  }

  /** For commits that the pack holds or builds on, and that are not stored. */
  async requireNotReplaced(ids: readonly Hash[]): Promise<void> {
    const successors = await readSuccessors(this.#store, ids);
    const replaced = ids.find((_, at) => successors[at]);
    if (replaced) throw refusal(`commit ${replaced} is from before an erasure`);
  }

  /** Throws if the commit creates an erased document, or gives an erased field a value. */
  async requireClean(archive: Archive, commit: Commit): Promise<void> {
    if (this.#ours.length === 0) return;
    const state = await Snapshot.open(archive, commit);
    const parent = await state.parent();
    for await (const batch of diffTrees(parent.source.layer.tree, state.source.layer.tree)) {
      for (const { key, before, after } of batch) {
        const id = decodeText(key) as StoredId;
        const erased = after ? this.#ours.flatMap((find) => find(id)) : [];
        if (erased.length === 0) continue;
        // A maker that has erased the same by itself can only have written it anew.
        const known = this.#theirs.flatMap((find) => find(id)).map(fieldsOf);
        if (known.includes(undefined)) continue;
        const valueIn = async ({ source, schema }: Snapshot, name: string) => {
          const [body]: (Body | undefined)[] = await source.layer.getMany([id]);
          return body && fieldValueOf(schema, body, name);
        };
        let brings = !before && erased.some(({ fields }) => !fields);
        for (const name of erased.flatMap((target) => fieldsOf(target) ?? [])) {
          const value = known.flat().includes(name) ? undefined : await valueIn(state, name);
          brings ||= value !== undefined && !jsonEquals(value, await valueIn(parent, name));
        }
        if (brings) throw refusal(`commit ${commit.id} holds data that has been erased`);
      }
    }
  }
}

const refusal = (why: string) =>
  new VarveError(
    'DIVERGED',
    `The pack is refused: ${why}. The database that it comes from must first fetch from this one, or erase the same`,
  );
