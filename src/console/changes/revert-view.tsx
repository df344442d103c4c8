import { useQuery } from 'urql';
import { graphql } from '../generated/data/index.ts';
import { OneCommit } from '../history/commit-view.tsx';
import { CommitId } from '../history/commit.tsx';
import { useIsOnBranch } from '../history/use-is-on-branch.ts';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { shortCommit, subjectOf } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { CombineForm } from './combine-form.tsx';
import { Diff } from './diff.tsx';

const Revert = graphql(`
  mutation Revert(
    $source: String!
    $branch: String!
    $ifHead: String!
    $message: String
    $resolutions: [VarveResolution!]
    $dryRun: Boolean
  ) {
    outcome: _revert(
      commit: $source
      branch: $branch
      ifHead: $ifHead
      message: $message
      resolutions: $resolutions
      dryRun: $dryRun
    ) {
      ...Outcome
    }
  }
`);

export function RevertView({ id }: { id: string }) {
  const { branch: target } = useWorkspace();
  const [{ data, error }, retry] = useQuery({ query: OneCommit, variables: { id } });
  const commit = data?._log[0];
  const isOnBranch = useIsOnBranch(commit?.identifier);
  if (!data || (commit && isOnBranch === undefined)) return <Pending error={error} retry={retry} />;
  if (!target || !commit || !isOnBranch)
    return <Empty title="Nothing to revert">Choose a branch, and then one of its commits.</Empty>;
  const source = commit.identifier;
  const subject = subjectOf(commit.message);

  return (
    <Page
      kind="Revert"
      title={subject}
      about={
        <>
          A new commit on {target.name} will undo <CommitId id={source} />.
        </>
      }
    >
      <CombineForm
        mutation={Revert}
        verb="Revert"
        source={source}
        target={target}
        theirs={`before ${shortCommit(source)}`}
        defaultMessage={`Revert "${subject}"\n\nThis undoes commit ${source}.`}
      />
      <Diff from={source} to={`${source}~1`} />
    </Page>
  );
}
