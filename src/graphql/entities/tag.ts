import { printDocument } from '../../model/print.ts';
import { tagDocuments } from '../../service/system-graphs/commit-documents.ts';
import type { Tag } from '../../service/values.ts';
import type { Api } from '../schema/api.ts';
import { A_REF } from './arguments.ts';
import { commitType } from './commit.ts';
import { mirroredType } from './mirror.ts';

const tagType = mirroredType<Tag>({
  name: 'Tag',
  description: 'A name that stays with one commit.',
  toDocument: (tag) => tagDocuments([tag])[0]!,
  async fromDocument(document, { view, database }) {
    const { identifier, commit } = printDocument(view.source.schema, document) as Record<
      string,
      string
    >;
    return { name: identifier!, commit: await database.resolve(commit!.split('/').at(-1)!) };
  },
  classFields: (t, api) => ({
    commit: t.expose('commit', { type: commitType(api), description: 'The commit that it names.' }),
  }),
  ownFields: (t) => ({
    name: t.exposeString('name', {
      description: 'Unique among the branches and tags of its database.',
    }),
  }),
});

export function installTags(api: Api): void {
  const type = tagType(api);
  api.query((t) => ({
    _tags: t.field({
      type: [type],
      description: 'The tags of this database, by name.',
      resolve: async (_, _args, context) => context.rows(await context.database.tags()),
    }),
  }));

  api.mutation((t) => ({
    _createTag: t.field({
      type,
      description: 'Names a commit.',
      args: {
        name: t.arg.string({ required: true, description: 'A name that no branch or tag has.' }),
        ref: t.arg.string({ description: `This endpoint by default. ${A_REF}` }),
      },
      resolve: (_, { name, ref }, context) => context.database.createTag(name, ref ?? context.ref),
    }),
    _deleteTag: t.boolean({
      description: 'Deletes a tag, and not its commit.',
      args: { name: t.arg.string({ required: true, description: 'The tag.' }) },
      resolve: (_, { name }, { database }) => database.deleteTag(name).then(() => true),
    }),
  }));
}
