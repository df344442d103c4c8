import { useState } from 'react';
import { navigate, useAddress } from '../address.ts';
import { Form } from './form.tsx';
import { formatCount } from './text.ts';

/** The page that the address names. `limit` asks for one extra row, to learn whether more follow. */
export function usePage(size: number) {
  const { page = 1 } = useAddress();
  return { page, size, offset: (page - 1) * size, limit: size + 1 };
}

interface Props {
  paging: ReturnType<typeof usePage>;
  /** How many rows the query gave. */
  found: number;
  total?: number;
}

export function Pager({ paging: { page, size, offset }, found, total }: Props) {
  const address = useAddress();
  const [typed, setTyped] = useState<string>();
  const hasMore = found > size;
  if (page === 1 && !hasMore) return null;

  function go(to: number) {
    setTyped(undefined);
    navigate({ ...address, page: to });
    scrollTo(0, 0);
  }

  const last = total === undefined ? undefined : Math.max(1, Math.ceil(total / size));
  return (
    <nav className="row spread" aria-label="Pages">
      <span className="hint">
        {found > 0 && `${formatCount(offset + 1)}–${formatCount(offset + Math.min(found, size))}`}
        {found > 0 && total !== undefined && ` of ${formatCount(total)}`}
      </span>
      <Form className="row" onSubmit={() => go(Number(typed ?? page))}>
        <button type="button" disabled={page === 1} onClick={() => go(page - 1)}>
          Previous
        </button>
        <input
          className="page-number"
          type="number"
          aria-label="Page"
          min={1}
          max={last}
          required
          value={typed ?? page}
          onChange={(event) => setTyped(event.target.value)}
        />
        <button type="button" disabled={!hasMore} onClick={() => go(page + 1)}>
          Next
        </button>
      </Form>
    </nav>
  );
}
