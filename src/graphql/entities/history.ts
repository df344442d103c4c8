/** The history of any document by its id, deleted and schemaless ones too. */
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import { pace } from '../../common/pace.ts';
import { resolvePastId } from '../../service/ids.ts';
import { describeChange, patchOf, type Change } from '../../versioning/changes.ts';
import type { Page } from '../../versioning/commit-graph.ts';
import { versionsOf, type DocumentVersion } from '../../versioning/history.ts';
import type { Snapshot } from '../../versioning/snapshot.ts';
import type { RequestContext } from '../context.ts';
import { objectType, type Api } from '../schema/api.ts';
import { pageArguments } from './arguments.ts';
import { changeKindType } from './change.ts';
import { commitType } from './commit.ts';

export interface Version extends DocumentVersion {
  /** The state whose past this is. */
  readonly from: Snapshot;
}

export const VERSION_FIELDS = {
  version: '1 at creation or under a new id, and one more for each change.',
  change: 'What the commit did to the document.',
  commit: 'The commit that made this version.',
  patch: 'The change from the version before, in the patch language.',
  document: 'The document as of that commit; null if it was deleted.',
};

export function listVersions(
  from: Snapshot,
  id: StoredId,
  page: Page,
  { budget }: RequestContext,
): Promise<Version[]> {
  return Array.fromAsync(versionsOf(from, id, page, budget), (version) => ({ ...version, from }));
}

/** In turn, since a long history of a large document would otherwise be read all at once. */
export const changeIn = (version: Version, context: RequestContext): Promise<Change> =>
  context.queue(() => readChange(version));

async function readChange({ id, formerId, from, commit }: Version): Promise<Change> {
  await pace();
  const made = await from.at(commit);
  const [old, now] = [(await made.parent()).source, made.source];
  const [[before], [after]] = [await old.layer.getMany([formerId]), await now.layer.getMany([id])];
  return describeChange(old.schema, now.schema, { id, before, after }, formerId);
}

const versionType = objectType<Version>(
  'DocumentVersion',
  'What one commit made of a document.',
  (t, api) => ({
    documentId: t.id({
      description: "The document's IRI at that commit.",
      resolve: ({ id }) => idIri(id),
    }),
    version: t.exposeInt('version', { description: VERSION_FIELDS.version }),
    change: t.expose('change', { type: changeKindType(api), description: VERSION_FIELDS.change }),
    commit: t.expose('commit', { type: commitType(api), description: VERSION_FIELDS.commit }),
    patch: t.field({
      type: 'JSONValue',
      nullable: true,
      description: VERSION_FIELDS.patch,
      resolve: async (version, _, context) => patchOf(await changeIn(version, context)),
    }),
    document: t.field({
      type: 'JSONValue',
      nullable: true,
      description: VERSION_FIELDS.document,
      resolve: async (version, _, context) => (await changeIn(version, context)).after,
    }),
  }),
);

export function installHistory(api: Api): void {
  api.read((t) => ({
    _history: t.field({
      type: [versionType(api)],
      description: 'The versions of any document, newest first. Deleted and schemaless ones too.',
      args: {
        id: t.arg.id({ required: true, description: 'A short id, a full IRI or a node id.' }),
        ...pageArguments(t),
      },
      async resolve(view, args, context) {
        const from = view.snapshot ?? (await context.database.branchSnapshot(context.branch));
        const id = await resolvePastId(
          from,
          from.schema.context.expandId(context.plainId(args.id)),
        );
        return context.list(args, (page) => listVersions(from, id, page, context));
      },
    }),
  }));
}
