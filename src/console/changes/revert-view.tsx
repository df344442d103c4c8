import { useQuery } from 'urql';
import type { VarveResolution } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { OneCommit } from '../history/commit-view.tsx';
import { CommitId } from '../history/commit.tsx';
import { CreateBranch } from '../history/ref-dialogs.tsx';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { shortCommit, subjectOf } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { CombineForm } from './combine-form.tsx';
import { ProposeMerge } from './compare-view.tsx';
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
  const { branch: target, branches, mutate } = useWorkspace();
  const [{ data, error }, retry] = useQuery({ query: OneCommit, variables: { id } });
  if (!data) return <Pending error={error} retry={retry} />;
  const [commit] = data._log;
  if (!target || !commit)
    return <Empty title="Nothing to revert">Choose a branch, and then one of its commits.</Empty>;
  const source = commit.identifier;
  const subject = subjectOf(commit.message);

  /** Only a branch can be proposed, so the revert is made on a new one. */
  const propose = async (message: string, decide: () => VarveResolution[]) => {
    const [resolutions, ifHead] = [decide(), target.head.identifier];
    let branch = `revert-${shortCommit(source)}`;
    while (branches.some(({ name }) => name === branch)) branch += '-again';
    await mutate(CreateBranch, { name: branch, from: ifHead });
    const { outcome } = await mutate(Revert, { source, branch, ifHead, message, resolutions });
    if (outcome.violations[0]) throw new Error(outcome.violations[0].message);
    return (await mutate(ProposeMerge, { from: branch, into: target.name, message }))._proposeMerge
      .id;
  };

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
        propose={propose}
        resolvesBeforeProposing
      />
      <Diff from={source} to={`${source}~1`} />
    </Page>
  );
}
