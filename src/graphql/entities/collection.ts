import { DEFAULT_GRACE_DAYS } from '../../service/defaults.ts';
import type { Collected } from '../../service/values.ts';
import { objectType, type Api } from '../schema/api.ts';
import { given } from './arguments.ts';

const collectedType = objectType<Collected>(
  'CollectionResult',
  'What a garbage collection did.',
  (t) => ({
    removedCommits: t.exposeInt('removedCommits', { description: 'The commits that are gone.' }),
    sparedCommits: t.exposeInt('sparedCommits', {
      description: 'Those that would have gone, had a read, write or transfer not been using them.',
    }),
    removedNodes: t.exposeInt('removedNodes', {
      description: 'The tree nodes and large values that are gone.',
    }),
    compactedNodes: t.exposeInt('compactedNodes', {
      description: 'Those that were stored anew, compressed or as deltas.',
    }),
    freedBytes: t.exposeFloat('freedBytes', {
      description: 'How much less the nodes take than before.',
    }),
  }),
);

export function installCollection(api: Api): void {
  api.mutation((t) => ({
    _collectGarbage: t.field({
      type: collectedType(api),
      description:
        'Removes the commits that nothing leads to, and compacts the rest. Needs `meta_write_access`.',
      args: {
        graceDays: t.arg.float({
          defaultValue: DEFAULT_GRACE_DAYS,
          description:
            'How long a commit stays after a ref has left it. Less than the default needs `delete_database` too.',
        }),
      },
      resolve: (_, args, { session, database }) =>
        session.collectGarbage(database.record, given(args)),
    }),
  }));
}
