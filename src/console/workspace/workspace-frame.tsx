import { createElement, useMemo, useSyncExternalStore, type ComponentType } from 'react';
import { Provider } from 'urql';
import { useAddress } from '../address.ts';
import { CompareView } from '../changes/compare-view.tsx';
import { RevertView } from '../changes/revert-view.tsx';
import { DiagramView } from '../classes/diagram-view.tsx';
import { DocumentView } from '../documents/document-view.tsx';
import { TableView } from '../documents/table-view.tsx';
import { EditView, NewView } from '../editor/edit-view.tsx';
import { BranchesView } from '../history/branches-view.tsx';
import { CommitView } from '../history/commit-view.tsx';
import { HistoryView } from '../history/history-view.tsx';
import { ProposalView } from '../proposals/proposal-view.tsx';
import { ProposalsView } from '../proposals/proposals-view.tsx';
import { useSession, type Database } from '../session/session.ts';
import { TopBar } from '../session/top-bar.tsx';
import { Link } from '../ui/link.tsx';
import { Empty, ErrorBoundary, Notice, Pending, Problem } from '../ui/states.tsx';
import { refLabel } from '../ui/text.ts';
import { Time } from '../ui/time.tsx';
import { RefPicker } from './ref-picker.tsx';
import { SideBar } from './side-bar.tsx';
import { Tracker } from './tracker.ts';
import { createWorkspace, MAIN_BRANCH, useWorkspace, WorkspaceContext } from './workspace.ts';

const VIEWS = new Map<string, ComponentType<{ id: string }>>([
  ['history', HistoryView],
  ['commit', CommitView],
  ['revert', RevertView],
  ['branches', BranchesView],
  ['compare', CompareView],
  ['documents', TableView],
  ['document', DocumentView],
  ['edit', EditView],
  ['new', NewView],
  ['proposals', ProposalsView],
  ['proposal', ProposalView],
  ['classes', DiagramView],
]);

export function WorkspaceFrame({
  database,
  at = MAIN_BRANCH,
}: {
  database: Database;
  at?: string;
}) {
  const { account } = useSession();
  const tracker = useMemo(() => new Tracker(database, at, account), [database, at, account]);
  const { position, error, isLive } = useSyncExternalStore(tracker.subscribe, tracker.getState);
  const workspace = useMemo(
    () => position && createWorkspace({ database, at, account }, position, tracker.refresh),
    [database, at, account, position, tracker],
  );
  const retry = () => void tracker.refresh();
  const name = (
    <Link to={{}} className="database-name">
      {database.path}
    </Link>
  );

  if (!workspace) {
    return (
      <>
        <TopBar>{name}</TopBar>
        <main className="alone stack" id="main">
          <Pending error={error} retry={retry} />
          {!!error && at !== MAIN_BRANCH && <Link to={{ at: undefined }}>Go to {MAIN_BRANCH}</Link>}
        </main>
      </>
    );
  }
  return (
    <WorkspaceContext value={workspace}>
      <Provider value={workspace.reader}>
        <TopBar>
          {name}
          <RefPicker />
          {isLive !== undefined && (
            <span className={isLive ? 'live wide-only' : 'live off'} role="status">
              {isLive ? 'Live' : 'Reconnecting'}
            </span>
          )}
        </TopBar>
        <Content error={error} retry={retry} />
      </Provider>
    </WorkspaceContext>
  );
}

function Content({ error, retry }: { error: unknown; retry: () => void }) {
  const { branch, commit, at, may } = useWorkspace();
  const address = useAddress();
  const { view = may('commit_read_access') ? 'history' : 'documents', id = '' } = address;
  const component = VIEWS.get(view);
  return (
    <div className="workspace">
      <SideBar view={view} />
      <main id="main" className="stack">
        <Problem error={error} retry={retry} />
        {!branch && (
          <Notice tone="warning">
            <span>
              This is the past: <strong>{refLabel(at)}</strong>
              {commit.time && (
                <>
                  ,{' '}
                  {Date.parse(commit.time) === 0 ? (
                    'before the first commit'
                  ) : (
                    <Time time={commit.time} />
                  )}
                </>
              )}
              . It cannot be edited.
            </span>
            <Link to={{ ...address, at: undefined, page: undefined }}>Back to {MAIN_BRANCH}</Link>
          </Notice>
        )}
        <ErrorBoundary key={JSON.stringify([view, address.class, id])}>
          {component ? (
            createElement(component, { id })
          ) : (
            <Empty title="No such view">The address may be mistyped.</Empty>
          )}
        </ErrorBoundary>
      </main>
    </div>
  );
}
