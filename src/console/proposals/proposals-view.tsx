import { useQuery } from 'urql';
import { useAddress } from '../address.ts';
import type { VarveProposalStatus } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Pager, usePage } from '../ui/pager.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { StatusBadge } from '../ui/status-badge.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { sentenceCase, subjectOf } from '../ui/text.ts';
import { ProposalByline } from './proposal.tsx';

const Proposals = graphql(`
  query Proposals($status: VarveProposalStatus!, $offset: Int!, $limit: Int!) {
    _proposals(status: $status, offset: $offset, limit: $limit) {
      ...Proposal
    }
  }
`);

const STATUSES: readonly VarveProposalStatus[] = ['PENDING', 'COMMITTED', 'STALE', 'ABANDONED'];
const TABS = STATUSES.map((status) => [status.toLowerCase(), sentenceCase(status)] as const);

export function ProposalsView() {
  const { show } = useAddress();
  const status = STATUSES.find((one) => one.toLowerCase() === show) ?? 'PENDING';
  const paging = usePage(50);
  const variables = { status, offset: paging.offset, limit: paging.limit };
  const [{ data, error }, retry] = useQuery({ query: Proposals, variables });
  return (
    <Page
      title="Proposals"
      actions={<Tabs label="Status" options={TABS} current={status.toLowerCase()} />}
    >
      {!data || error ? (
        <Pending error={error} retry={retry} />
      ) : data._proposals.length === 0 ? (
        <Empty title={`No ${status.toLowerCase()} proposals`}>
          A proposal is a change that waits for review. Make one when you edit a document or compare
          two branches.
        </Empty>
      ) : (
        <ul className="card list" aria-label="Proposals">
          {data._proposals.slice(0, paging.size).map((proposal) => (
            <li key={proposal.id}>
              <div className="grow">
                <Link to={{ view: 'proposal', id: proposal.id }} className="name">
                  {subjectOf(proposal.message)}
                </Link>
                <ProposalByline proposal={proposal} />
              </div>
              <StatusBadge status={proposal.status} />
            </li>
          ))}
        </ul>
      )}
      {data && <Pager paging={paging} found={data._proposals.length} />}
    </Page>
  );
}
