import { printDocument } from '../../model/print.ts';
import { branchDocuments } from '../../service/system-graphs/commit-documents.ts';
import type { Branch } from '../../service/values.ts';
import { asEvents, resolveEvent } from '../operation/subscribe.ts';
import { objectType, type Api } from '../schema/api.ts';
import { A_REF } from './arguments.ts';
import { commitType } from './commit.ts';
import { mirroredType } from './mirror.ts';
import { protectionType } from './validator.ts';

const aheadBehindType = objectType<{ ahead: number; behind: number }>(
  'AheadBehind',
  'How far two histories have parted.',
  (t) => ({
    ahead: t.exposeInt('ahead', { description: 'Commits that only this branch has.' }),
    behind: t.exposeInt('behind', { description: 'Commits that only the other has.' }),
  }),
);

export const branchType = mirroredType<Branch>({
  name: 'Branch',
  description: 'A name that moves along with the commits made on it.',
  toDocument: (branch) => branchDocuments([branch])[0]!,
  async fromDocument(document, { view, database }) {
    const { name, head } = printDocument(view.source.schema, document) as Record<string, string>;
    const { protection } = (await database.getBranch(name!)) ?? {};
    return { name: name!, head: await database.resolve(head!.split('/').at(-1)!), protection };
  },
  classFields: (t, api) => ({
    name: t.exposeString('name', { description: 'Unique in its database.' }),
    head: t.expose('head', { type: commitType(api), description: 'Its latest commit.' }),
  }),
  ownFields: (t, api) => ({
    protection: t.field({
      type: protectionType(api),
      nullable: true,
      description: 'Null unless it changes only through proposals.',
      resolve: ({ protection }) => protection,
    }),
    aheadBehind: t.field({
      type: aheadBehindType(api),
      description: 'How many commits it has that another ref lacks, and the reverse.',
      args: { of: t.arg.string({ description: `This endpoint by default. ${A_REF}` }) },
      resolve: ({ head }, { of }, context) => context.database.aheadBehind(head, of ?? context.ref),
    }),
  }),
});

export function installBranches(api: Api): void {
  const type = branchType(api);
  api.query((t) => ({
    _branches: t.field({
      type: [type],
      description: 'The branches of this database, by name.',
      resolve: async (_, _args, context) => context.rows(await context.database.branches()),
    }),
  }));

  api.mutation((t) => ({
    _createBranch: t.field({
      type,
      description: 'Starts a branch. Nothing is copied.',
      args: {
        name: t.arg.string({ required: true, description: 'A name that no branch has.' }),
        from: t.arg.string({ description: `Where it starts; this endpoint by default. ${A_REF}` }),
      },
      resolve: (_, { name, from }, context) =>
        context.database.createBranch(name, from ?? context.ref),
    }),
    _deleteBranch: t.boolean({
      description:
        'Deletes a branch other than `main`. Its commits can be read by their ids until they are collected.',
      args: { name: t.arg.string({ required: true, description: 'The branch.' }) },
      resolve: (_, { name }, { database }) => database.deleteBranch(name).then(() => true),
    }),
  }));

  api.subscription((t) => ({
    _refsChanged: t.string({
      description:
        'A hash of where all branches and tags stand: at once, and after any is created, moved or deleted.',
      subscribe: (_, _args, { database, run }) => asEvents(database.followRefs(run.signal!)),
      resolve: resolveEvent<string>,
    }),
  }));
}
