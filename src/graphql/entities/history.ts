/** The history of any document by its id, deleted and schemaless ones too. */
import type { Document } from '../../model/document.ts';
import { idIri, type StoredId } from '../../model/stored-iri.ts';
import type { CommitView } from '../../service/commit-view.ts';
import { patchOf, type Change, type DocumentVersion, type Page } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { objectType, type Api } from '../schema/api.ts';
import { pageArguments } from './arguments.ts';
import { changeKindType } from './change.ts';
import { commitType } from './commit.ts';

export interface Version extends DocumentVersion {
  /** The state whose past this is. */
  readonly from: CommitView;
}

export const VERSION_FIELDS = {
  version: '1 at creation or under a new id, and one more for each change.',
  change: 'What the commit did to the document.',
  commit: 'The commit that made this version.',
  patch: 'The change from the version before, in the patch language.',
  document: 'The document as of that commit; null if it was deleted.',
};

export async function listVersions(
  from: CommitView,
  document: Document | StoredId,
  page: Page,
): Promise<Version[]> {
  return (await from.history(document, page)).map((version) => ({ ...version, from }));
}

/** The reads are queued, so that a long history of a large document is not held in memory at once. */
export const changeIn = (version: Version, context: RequestContext): Promise<Change> =>
  context.queue(() => version.from.changeIn(version));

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
        const from = view.snapshot ?? (await context.database.branchView(context.branch));
        const id = await from.resolvePastId(from.schema.context.expandId(context.plainId(args.id)));
        return context.list(args, (page) => listVersions(from, id, page));
      },
    }),
  }));
}
