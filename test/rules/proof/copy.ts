/**
 * A real database that holds what the model says a user sees: the filtered copy. It has each commit
 * that changed something in view, with its author, message and time, and no other.
 *
 * It is written below the service, because no public call sets a commit's time or lineage.
 */
import { isDeepStrictEqual } from 'node:util';
import { replaceDefinitions } from '../../../src/model/definitions/edit.ts';
import { toRecord } from '../../../src/model/migration/recorded.ts';
import { ROOT_COMMIT } from '../../../src/versioning/commit.ts';
import { changeSchema } from '../../../src/versioning/write/change-schema.ts';
import { finishDraft } from '../../../src/versioning/write/finish.ts';
import { migrate } from '../../../src/versioning/write/migrate.ts';
import { storeDocuments } from '../../../src/versioning/write/store-documents.ts';
import { Classes } from './classes.ts';

const NOTHING = { stored: ROOT_COMMIT, classes: new Classes([]), documents: new Map() };
const ANYONE = { authorize() {}, overridesProtection: true };

const names = ({ definitions }, name) => JSON.stringify(definitions).includes(`"${name}"`);

/** The model leaves out an empty List, which has to be written. */
export function writable(classes, object) {
  const written = { ...object };
  for (const { name, family, kind } of classes.fieldsOf(object['@type'])) {
    if (family === 'List') written[name] ??= [];
    if (kind !== 'subdocument' || !written[name]) continue;
    const inner = (member) => writable(classes, member);
    written[name] = family === 'List' ? written[name].map(inner) : inner(written[name]);
  }
  return written;
}

/** The commit of `state` on top of `parent`, or `parent` if they are alike. */
async function commitState(move, parent, state, { rename, ...content }) {
  const hasSameClasses = isDeepStrictEqual(parent.classes.definitions, state.classes.definitions);
  if (hasSameClasses && isDeepStrictEqual(parent.documents, state.documents)) return parent;

  const draft = move.draft(await move.snapshot(parent.stored));
  if (rename && names(parent.classes, rename.from) && names(state.classes, rename.to))
    await migrate(draft, [rename], () => {});
  for await (const documents of (await draft.source()).layer.scan())
    for (const { id } of documents) draft.put(id, undefined);
  if (!hasSameClasses)
    await changeSchema(draft, replaceDefinitions(draft.schema, state.classes.definitions));
  const documents = Array.from(state.documents.values(), (one) => writable(state.classes, one));
  await storeDocuments(draft, documents, { mode: 'insert' });
  const layers = await finishDraft(draft);
  const stored = await move.staging.addCommit({
    ...content,
    ...layers,
    parents: [parent.stored.id],
    migration: toRecord(draft.migration, layers.schema !== parent.stored.schema),
  });
  return { ...state, stored, parents: parent === NOTHING ? [] : [parent] };
}

export class Copy {
  /** By the id of each commit of the world: the copy's newest commit at that point. */
  commits = new Map();
  heads = new Map();
  /** Whether a merge changed nothing in view. The copy then lacks it, and has other merge bases. */
  lacksMerge = false;

  /** Whether a commit of the world changed something in view. */
  has({ id, stored }) {
    return this.commits.get(id).stored.time === stored.time;
  }

  /** With the policies of `scope`. A branch on which others count ends in one more commit. */
  static async make(side, viewer, scope) {
    const { world } = viewer;
    const copy = Object.assign(new Copy(), await side.createDatabase());
    const { repository } = copy;

    async function replay(move) {
      for (const commit of world.commits.values()) {
        const [parent = NOTHING, merged] = commit.parents.map(({ id }) => copy.commits.get(id));
        const { author, user, message, metadata, time } = commit.stored;
        // A user sees first parents only. `mergedFrom` does not show, but it counts for merge bases.
        const mergedFrom = merged && merged !== NOTHING ? [merged.stored.id] : [];
        const content = { author, user, message, metadata, time, mergedFrom, rename: world.rename };
        const made = await commitState(move, parent, viewer.stateOf(commit, scope), content);
        if (merged && made === parent) copy.lacksMerge = true;
        copy.commits.set(commit.id, made);
      }
      for (const [name, head] of world.heads) {
        const state = viewer.stateOf(head, viewer.rights.scope('read', name));
        const content = { author: '', message: '', time: head.stored.time, mergedFrom: [] };
        if (viewer.rights.has('read', name))
          copy.heads.set(name, await commitState(move, copy.commits.get(head.id), state, content));
      }
      move.jump([...copy.heads.values()][0].stored, 'RESET');
    }
    await repository.moveRef('branch/main', replay, ANYONE);
    await restoreBranches(repository, copy.heads);
    return copy;
  }
}

/** Puts each branch at its commit in `heads`, and removes any other. */
export async function restoreBranches(repository, heads) {
  const found = new Map(
    (await repository.refs.branches()).map(({ name, head }) => [name, head.id]),
  );
  const moves = [...new Set([...found.keys(), ...heads.keys()])]
    .filter((name) => found.get(name) !== heads.get(name)?.stored.id)
    .map((name) =>
      repository.moveRef(
        `branch/${name}`,
        (move) => move.jump(heads.get(name)?.stored, 'RESET'),
        ANYONE,
      ),
    );
  await Promise.all(moves);
}
