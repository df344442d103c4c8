import type { Tag } from '../../versioning/refs.ts';
import { objectType, type Api } from '../schema/api.ts';
import { A_REF } from './arguments.ts';
import { commitType } from './commit.ts';

const tagType = objectType<Tag>('Tag', 'A name that stays with one commit.', (t, api) => ({
  name: t.exposeString('name', {
    description: 'Unique among the branches and tags of its database.',
  }),
  commit: t.expose('commit', { type: commitType(api), description: 'The commit that it names.' }),
}));

export function installTags(api: Api): void {
  api.query((t) => ({
    _tags: t.field({
      type: [tagType(api)],
      description: 'The tags of this database, by name.',
      resolve: async (_, _args, context) => context.rows(await context.database.tags()),
    }),
  }));

  api.mutation((t) => ({
    _createTag: t.field({
      type: tagType(api),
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
