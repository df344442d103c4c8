/** The store's long lists, read to their end page by page. */
import { pace } from '../../common/pace.ts';
import type {
  CommitRecords,
  CommitRow,
  LedgerRecords,
  LedgerRow,
} from '../../store/contract/commits.ts';
import type { Entry, EntryRecords } from '../../store/contract/entries.ts';
import type { ProposalRecords, ProposalRow } from '../../store/contract/records.ts';
import type { NamedReflogRow, RefRecords } from '../../store/contract/refs.ts';

const ROWS_PER_PAGE = 250;

/** Yields all pages. `list` returns the page that follows the row that it is given. */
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

export const commitPages = (store: CommitRecords, descending = false) =>
  pagesOf<CommitRow>((after, limit) => store.listCommits({ after, limit, descending }));

export const ledgerPages = (store: LedgerRecords) =>
  pagesOf<LedgerRow>((last, limit) => store.listLedgerRows(last, limit));

export const reflogPages = (store: RefRecords) =>
  pagesOf<NamedReflogRow>((last, limit) => store.listReflog(last?.serial ?? 0, limit));

export const entryPages = (store: EntryRecords, kind?: string) =>
  pagesOf<Entry>((last, limit) => store.listEntries(kind, last, limit));

/** A proposal that is saved meanwhile is listed again, so none is missed. */
export const proposalPages = (store: ProposalRecords) =>
  pagesOf<ProposalRow>((last, limit) => store.listProposalsAfter(last?.revision ?? 0, limit));
