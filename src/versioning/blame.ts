/** Which commit gave each field of a document its value. */
import type { Budget } from '../common/budget.ts';
import { getOwn, jsonEquals, type JsonObject } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import { subdocumentsOf } from '../model/members.ts';
import { printDocument } from '../model/print.ts';
import { pace } from '../common/pace.ts';
import type { Commit } from './commit.ts';
import type { Snapshot } from './snapshot.ts';

export interface FieldBlame {
  readonly field: string;
  readonly commit: Commit;
}

const VERSIONS_PER_READ = 32;

/** As in git, a value that came in by a merge is traced into the branch that was merged. */
export async function blame(
  snapshot: Snapshot,
  document: Document,
  budget?: Budget,
): Promise<FieldBlame[]> {
  const ownerId = (document.owner ?? document).id;
  // Every version is printed under one schema, so that names and ids compare.
  const print = (one: Document) => printDocument(snapshot.schema, one);
  const current = print(document);
  const fields = Object.keys(current).filter((key) => key !== '@id' && key !== '@type');
  const blamed = new Map<string, Commit>();

  async function read(state: Snapshot): Promise<JsonObject> {
    const [owner] = await state.source.getDocuments([ownerId]);
    const found = owner && document.owner ? subdocumentsOf(state.schema, owner) : [owner];
    const version = found.find((one) => one?.id === document.id);
    return version ? print(version) : {};
  }
  const sameIn = (version: JsonObject, among: readonly string[]) =>
    among.filter((field) => jsonEquals(getOwn(version, field), getOwn(current, field)));

  async function trace(head: Snapshot, wanted: readonly string[]): Promise<void> {
    let open = wanted;
    for await (const commit of versionCommits(head)) {
      await (budget ? budget.step() : pace());
      const older = sameIn(await read(await head.at(commit.parents[0]!)), open);
      const changed = open.filter((field) => !older.includes(field));
      for (const field of changed) blamed.set(field, commit);
      if (commit.parents[1] && changed.length > 0) {
        const merged = await head.at(commit.parents[1]);
        const brought = sameIn(await read(merged), changed);
        if (brought.length > 0) await trace(merged, brought);
      }
      if ((open = older).length === 0) return;
    }
  }

  async function* versionCommits(head: Snapshot): AsyncGenerator<Commit> {
    for (let offset = 0; ; offset += VERSIONS_PER_READ) {
      const entries = await head.historyOf(ownerId, { offset, limit: VERSIONS_PER_READ });
      for (const { commit } of entries) yield commit;
      if (entries.length < VERSIONS_PER_READ) return;
    }
  }

  await trace(snapshot, fields);
  return fields.map((field) => ({ field, commit: blamed.get(field)! }));
}
