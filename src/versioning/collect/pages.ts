/** The store's long lists, read to their end page by page. */
import { pace } from '../../common/pace.ts';
import type {
  CommitRow,
  DatabaseStore,
  LedgerRow,
  NamedReflogRow,
  ProposalRow,
} from '../../store/store.ts';

const ROWS_PER_PAGE = 250;

/** `list` goes on after the row that it is given. */
export async function* pagesOf<Row>(
  list: (last: Row | undefined, limit: number) => Promise<Row[]>,
): AsyncGenerator<Row[], void, void> {
  for (let last: Row | undefined; ;) {
    const rows = await list(last, ROWS_PER_PAGE);
    if (rows.length > 0) yield rows;
    if (rows.length < ROWS_PER_PAGE) return;
    last = rows.at(-1);
    await pace();
  }
}

export const commitPages = (store: DatabaseStore, descending = false) =>
  pagesOf<CommitRow>((after, limit) => store.listCommits({ after, limit, descending }));

export const ledgerPages = (store: DatabaseStore) =>
  pagesOf<LedgerRow>((last, limit) => store.listLedgerRows(last, limit));

export const reflogPages = (store: DatabaseStore) =>
  pagesOf<NamedReflogRow>((last, limit) => store.listReflog(last?.serial ?? 0, limit));

/** One that is saved meanwhile comes again, so none is missed. */
export const proposalPages = (store: DatabaseStore) =>
  pagesOf<ProposalRow>((last, limit) => store.listProposalsAfter(last?.revision ?? 0, limit));
