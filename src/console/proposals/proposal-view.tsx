import { useQuery } from 'urql';
import { ChangeList, CHANGES_PER_PAGE } from '../changes/change-list.tsx';
import { graphql } from '../generated/data/index.ts';
import { CommitId } from '../history/commit.tsx';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { usePage } from '../ui/pager.tsx';
import { Empty, Notice, Pending } from '../ui/states.tsx';
import { StatusBadge } from '../ui/status-badge.tsx';
import { bodyOf, subjectOf } from '../ui/text.ts';
import { Time } from '../ui/time.tsx';
import { ProposalByline } from './proposal.tsx';
import { Review } from './review.tsx';

const OneProposal = graphql(`
  query OneProposal($id: ID!, $offset: Int!, $limit: Int!) {
    _proposal(id: $id) {
      ...Proposal
      ...Review
      staleBecause
      commitAt
      committer
      commit {
        identifier
      }
      changes(offset: $offset, limit: $limit) {
        ...Change
      }
    }
  }
`);

export function ProposalView({ id }: { id: string }) {
  const paging = usePage(CHANGES_PER_PAGE);
  const variables = { id, offset: paging.offset, limit: paging.limit };
  const [{ data, error }, retry] = useQuery({ query: OneProposal, variables });
  if (!data || error) return <Pending error={error} retry={retry} />;
  const proposal = data._proposal;
  if (!proposal) return <Empty title="No such proposal" />;

  const { status, message, staleBecause, commitAt, commit, committer, changes } = proposal;
  return (
    <Page
      kind={<Link to={{ view: 'proposals' }}>Proposals</Link>}
      title={subjectOf(message)}
      about={
        <div className="row">
          <StatusBadge status={status} />
          <ProposalByline proposal={proposal} />
        </div>
      }
    >
      {bodyOf(message) && <p className="text">{bodyOf(message)}</p>}
      {staleBecause && <Notice tone="warning">{staleBecause}</Notice>}
      {commit && (
        <Notice tone="good">
          <span>
            Committed by {committer} as <CommitId id={commit.identifier} />.
          </span>
        </Notice>
      )}
      {commitAt && status === 'PENDING' && (
        <Notice>
          <span>
            The server will commit it on <Time time={commitAt} />, if its validators allow.
          </span>
        </Notice>
      )}
      <Review proposal={proposal} />
      {changes.length + paging.offset > 0 && <ChangeList changes={changes} paging={paging} />}
    </Page>
  );
}
