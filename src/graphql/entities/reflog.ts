import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import type { ReflogEntry } from '../../service/values.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import { branchArgument, pageArguments } from './arguments.ts';
import { commitType } from './commit.ts';

const actionType = enumType<ReflogEntry['action']>('ReflogAction', 'Why a branch moved.', {
  CREATE: 'It was created.',
  DELETE: 'It was deleted.',
  RESET: 'It was reset.',
  REBASE: 'Its commits were put on top of others.',
  SQUASH: 'Its commits were replaced by one.',
  FAST_FORWARD: 'It moved along to a later commit.',
  PULL: 'A pull merged it into the history of a remote branch.',
});

const entryType = objectType<ReflogEntry>(
  'ReflogEntry',
  'A move of a branch that was not a commit on it.',
  (t, api) => {
    const head = (name: 'before' | 'after') =>
      t.expose(name, {
        type: commitType(api),
        nullable: true,
        description: `The head ${name} the move; null if there was none, or it has been collected.`,
      });
    return {
      action: t.expose('action', { type: actionType(api), description: 'Why it moved.' }),
      before: head('before'),
      after: head('after'),
      user: t.exposeString('user', { nullable: true, description: 'Who moved it.' }),
      time: t.field({
        type: 'DateTime',
        description: 'When it moved.',
        resolve: ({ time }) => dateTimeOf(time),
      }),
    };
  },
);

export function installReflog(api: Api): void {
  api.query((t) => ({
    _reflog: t.field({
      type: [entryType(api)],
      description:
        'The moves of a branch, newest first: the way back to a head that was reset or deleted.',
      args: { branch: branchArgument(t), ...pageArguments(t) },
      resolve: async (_, args, context) =>
        context.rows(
          await context.database.reflog(args.branch ?? context.branch, context.page(args)),
        ),
    }),
  }));
}
