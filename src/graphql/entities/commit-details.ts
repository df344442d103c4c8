/** The fields that describe the commit which an operation makes. */
import { writeResolver } from '../operation/mutate.ts';
import type { Api } from '../schema/api.ts';
import { given, ifHeadArgument } from './arguments.ts';
import { commitType } from './commit.ts';

export function installCommitDetails(api: Api): void {
  api.mutation((t) => {
    const authorship = () => ({
      message: t.arg.string({ description: 'Why the change is made.' }),
      author: t.arg.string({ description: 'Who makes it; the signed-in user by default.' }),
    });
    return {
      _commit: t.field({
        type: commitType(api),
        nullable: true,
        description:
          'Describes the commit of this operation, and returns it; null if nothing changed.',
        args: { ...authorship(), ifHead: ifHeadArgument(t) },
        resolve: writeResolver((args, writing) => {
          writing.describeCommit(given(args));
          return (after) => after.commit;
        }),
      }),
      _commitInfo: t.boolean({
        description: 'Describes the commit of this operation.',
        args: authorship(),
        resolve: writeResolver((args, writing) => {
          writing.describeCommit(given(args));
          return () => true;
        }),
      }),
    };
  });
}
