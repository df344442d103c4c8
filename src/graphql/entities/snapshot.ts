import type { Api } from '../schema/api.ts';
import type { ScopedView } from '../view.ts';
import { A_REF, microsecondsOf } from './arguments.ts';
import { commitType } from './commit.ts';

export function installSnapshots(api: Api): void {
  // Not `Query`, which a normalising cache would merge into its root.
  const type = api.builder.objectRef<ScopedView>('Snapshot').implement({
    description: "The database at one commit, read with this endpoint's types.",
    fields: (t) => ({
      _head: t.field({
        type: commitType(api),
        description: 'The commit that is read.',
        resolve: ({ snapshot }) => snapshot!.commit,
      }),
    }),
  });
  api.shared.push({ from: 'Query', only: api.reads, to: new Set([type.name]) });

  api.query((t) => ({
    _at: t.field({
      type,
      description: 'The same fields at another state. Its documents have node ids of their own.',
      args: {
        ref: t.arg.string({ description: `This endpoint by default. ${A_REF}` }),
        time: t.arg({
          type: 'DateTime',
          description: 'Goes back from `ref` to the first commit made at or before this time.',
        }),
      },
      async resolve(_, { ref, time }, context) {
        const name = ref ?? context.ref;
        const head = await context.once(type, name, () => context.database.view(name));
        return context.viewOf(
          typeof time === 'string' ? await head.asOf(microsecondsOf('time', time)) : head,
        );
      },
    }),
  }));
}
