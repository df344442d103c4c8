import { useState } from 'react';
import { useQuery } from 'urql';
import { Diff } from '../changes/diff.tsx';
import { graphql } from '../generated/data/index.ts';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { bodyOf, subjectOf } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { Byline, CommitId, RefBadges } from './commit.tsx';
import { NewBranchDialog, NewTagDialog } from './ref-dialogs.tsx';
import { useIsOnBranch } from './use-is-on-branch.ts';

export const OneCommit = graphql(`
  query OneCommit($id: String!) {
    _log(ref: $id, limit: 1) {
      ...Commit
      user
      parents {
        identifier
      }
    }
  }
`);

export function CommitView({ id }: { id: string }) {
  const { may, branch, routeInto } = useWorkspace();
  const [dialog, setDialog] = useState<'branch' | 'tag'>();
  const [{ data, error }, retry] = useQuery({ query: OneCommit, variables: { id } });
  const commit = data?._log[0];
  const isOnBranch = useIsOnBranch(commit?.identifier);
  if (!data) return <Pending error={error} retry={retry} />;
  if (!commit)
    return <Empty title="No commit">This is the empty state that every history starts from.</Empty>;

  const { identifier, message, parents, user, author } = commit;
  const close = () => setDialog(undefined);
  return (
    <Page
      kind={parents.length > 1 ? 'Merge commit' : 'Commit'}
      title={subjectOf(message)}
      about={
        <div className="row">
          <Byline commit={commit} />
          {user && user !== author && <span>committed by {user}</span>}
          <RefBadges id={identifier} />
        </div>
      }
      actions={
        <>
          <Link to={{ at: identifier, view: 'documents' }} className="button">
            Browse at this commit
          </Link>
          {may('branch') && <button onClick={() => setDialog('branch')}>Branch</button>}
          {may('commit_write_access') && <button onClick={() => setDialog('tag')}>Tag</button>}
          {isOnBranch && routeInto(branch) && may('instance_write_access') && (
            <Link to={{ view: 'revert', id: identifier }} className="button">
              Revert
            </Link>
          )}
        </>
      }
    >
      {bodyOf(message) && <p className="text">{bodyOf(message)}</p>}
      <div className="row hint">
        <code className="text">{identifier}</code>
        {parents.map((parent) => (
          <span key={parent.identifier}>
            parent <CommitId id={parent.identifier} />
          </span>
        ))}
      </div>
      <Diff from={`${identifier}~1`} to={identifier} />
      {dialog === 'branch' && <NewBranchDialog from={identifier} onClose={close} />}
      {dialog === 'tag' && <NewTagDialog from={identifier} onClose={close} />}
    </Page>
  );
}
