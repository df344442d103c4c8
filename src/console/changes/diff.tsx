import { useQuery } from 'urql';
import { graphql } from '../generated/data/index.ts';
import { usePage } from '../ui/pager.tsx';
import { Pending } from '../ui/states.tsx';
import { ChangeList, CHANGES_PER_PAGE } from './change-list.tsx';

const DiffOf = graphql(`
  query Diff($from: String!, $to: String!, $fromMergeBase: Boolean, $offset: Int!, $limit: Int!) {
    _diff(from: $from, to: $to, fromMergeBase: $fromMergeBase, offset: $offset, limit: $limit) {
      ...Change
    }
  }
`);

/** What differs between two commits, a page at a time. */
export function Diff(range: { from: string; to: string; fromMergeBase?: boolean }) {
  const paging = usePage(CHANGES_PER_PAGE);
  const variables = { ...range, offset: paging.offset, limit: paging.limit };
  const [{ data, error }, retry] = useQuery({ query: DiffOf, variables });
  if (!data || error) return <Pending error={error} retry={retry} />;
  return <ChangeList changes={data._diff} paging={paging} />;
}
