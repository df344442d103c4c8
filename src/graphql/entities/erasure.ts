import type { JsonObject } from '../../json/value.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { ErasureResult, ErasureSummary } from '../../service/values.ts';
import { objectType, type Api } from '../schema/api.ts';

import { given, pageArguments } from './arguments.ts';

const resultType = objectType<ErasureResult>('ErasureResult', 'What an erasure did.', (t) => ({
  commitsRewritten: t.exposeInt('commitsRewritten', {
    description: 'The commits that have another id now. The old ids still read.',
  }),
  branches: t.exposeStringList('branches', { description: 'Those that have another head now.' }),
  tags: t.exposeStringList('tags', { description: 'Those that name another commit now.' }),
  proposals: t.exposeInt('proposals', {
    description: 'How many proposals have lost a value, or refer to another commit.',
  }),
}));

const erasureType = objectType<ErasureSummary>(
  'Erasure',
  'An erasure, without the ids or the values that it took.',
  (t) => ({
    id: t.exposeString('id', { description: 'It is the same in every clone.' }),
    user: t.exposeString('user', { description: 'Who asked for it.' }),
    time: t.field({
      type: 'DateTime',
      description: 'When they did.',
      resolve: ({ time }) => dateTimeOf(time),
    }),
    reason: t.exposeString('reason', { description: 'Why.' }),
    documents: t.exposeInt('documents', { description: 'How many documents it named.' }),
    fields: t.exposeStringList('fields', {
      nullable: true,
      description: 'The fields that it took of them. Null if it took them whole.',
    }),
    isComplete: t.exposeBoolean('isComplete', {
      description: 'False while erased bytes may still be in the store.',
    }),
  }),
);

export function installErasure(api: Api): void {
  api.query((t) => ({
    [api.names.addedRootField('_erasures')]: t.field({
      type: [erasureType(api)],
      description: "The database's erasures, newest first. Needs `manage_capabilities`.",
      args: pageArguments(t),
      async resolve(_, args, context) {
        const { offset = 0, limit = Infinity } = context.page(args);
        const all = await context.database.erasures.list();
        return context.rows(all.slice(offset, offset + limit));
      },
    }),
  }));
  api.mutation((t) => ({
    [api.names.addedRootField('_erase')]: t.field({
      type: resultType(api),
      description:
        'Removes documents, or fields of them, from every branch and all of history. It cannot be undone. Needs `manage_capabilities`.',
      args: {
        ids: t.arg.idList({ required: true, description: 'The ids of top-level documents.' }),
        fields: t.arg.stringList({ description: 'Erases only these fields of them.' }),
        reason: t.arg.string({
          required: true,
          description: 'It is kept, and clones get it, so it should name nobody.',
        }),
        replaceWith: t.arg({
          type: 'JSONValue',
          description:
            "Stand-ins: under a field's name, a value; under an erased id, another document's id or a new document.",
        }),
        dryRun: t.arg.boolean({ description: 'Says what would happen, and changes nothing.' }),
      },
      resolve: (_, { replaceWith, ...args }, context) =>
        context.database.erasures.erase(context.branch, {
          ...given(args),
          replaceWith: (replaceWith ?? undefined) as JsonObject | undefined,
        }),
    }),
  }));
}
