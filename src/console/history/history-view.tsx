import { useState } from 'react';
import { useQuery } from 'urql';
import { useAddress } from '../address.ts';
import type { HistoryQuery } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Icon } from '../ui/icon.tsx';
import { Page } from '../ui/page.tsx';
import { Pager, usePage } from '../ui/pager.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { shortCommit } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { Byline, CommitLink, RefBadges } from './commit.tsx';
import { GraphCell } from './graph-cell.tsx';
import { assignLanes } from './lanes.ts';
import { NewBranchDialog } from './ref-dialogs.tsx';

const History = graphql(`
  query History($refs: [String!]!, $offset: Int!, $limit: Int!) {
    _commitGraph(refs: $refs, offset: $offset, limit: $limit) {
      ...Commit
      parents {
        identifier
      }
    }
  }
`);

const SCOPES = [
  ['all', 'All branches'],
  ['branch', 'This branch'],
] as const;

export function HistoryView() {
  const { branch, branches, tags, commit, at, may } = useWorkspace();
  const { show = 'all' } = useAddress();
  const [isBranching, setBranching] = useState(false);
  const paging = usePage(100);
  const others =
    branch && show === 'all'
      ? [...branches.map(({ head }) => head), ...tags.map((tag) => tag.commit)]
      : [];
  const refs = [...new Set([commit, ...others].map(({ identifier }) => identifier))];
  const [{ data, error }, retry] = useQuery({
    query: History,
    variables: { refs, offset: paging.offset, limit: paging.limit },
  });
  return (
    <Page
      title="History"
      actions={
        <>
          {branch && <Tabs label="Scope" options={SCOPES} current={show} />}
          {may('branch') && (
            <button onClick={() => setBranching(true)}>
              <Icon name="plus" /> New branch
            </button>
          )}
        </>
      }
    >
      {!data || error ? (
        <Pending error={error} retry={retry} />
      ) : (
        <>
          <Commits
            commits={data._commitGraph.slice(0, paging.size)}
            heads={refs}
            isFirstPage={paging.page === 1}
          />
          <Pager paging={paging} found={data._commitGraph.length} />
        </>
      )}
      {isBranching && <NewBranchDialog from={at} onClose={() => setBranching(false)} />}
    </Page>
  );
}

interface CommitsProps {
  commits: HistoryQuery['_commitGraph'];
  /** The commits that the graph starts from. The first is the workspace's commit. */
  heads: readonly string[];
  isFirstPage: boolean;
}

function Commits({ commits, heads, isFirstPage }: CommitsProps) {
  if (commits.length === 0) {
    return isFirstPage ? (
      <Empty title="No commits yet">Each write will appear here as it happens.</Empty>
    ) : (
      <Empty title="The history ends before this page" />
    );
  }
  const rows = assignLanes(commits, new Set(heads), heads[0]);
  const strokes = rows.flatMap((row) => [row, ...row.below, ...row.above]);
  const laneCount = 1 + Math.max(...strokes.map(({ lane }) => lane));
  return (
    <ol className="card commits" aria-label="Commits">
      {commits.map((commit, index) => (
        <li key={commit.identifier}>
          <GraphCell row={rows[index]!} laneCount={laneCount} isMerge={commit.parents.length > 1} />
          <div className="summary">
            <div className="title">
              <CommitLink commit={commit} />
              <RefBadges id={commit.identifier} />
            </div>
            <Byline commit={commit} />
          </div>
          <code className="hint wide-only">{shortCommit(commit.identifier)}</code>
        </li>
      ))}
    </ol>
  );
}
