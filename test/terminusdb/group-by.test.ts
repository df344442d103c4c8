import { expect, test } from 'vitest';
import { useApi } from '../http/api/fixtures.ts';
import { clientAt, rowsOf, WOQL } from './client.ts';

// The time that it takes depends on the machine. All other limits are the defaults.
const api = useApi({ limits: { woqlTimeMs: 170_000 } });

test('a GroupBy over 4,000,000 solutions that keeps nothing fits the default limits', async () => {
  const numbers = Array.from({ length: 2000 }, (_, at) => at);
  const solutions = WOQL.and(WOQL.member('v:A', numbers), WOQL.member('v:B', numbers));
  const query = WOQL.select('v:Count').and(
    WOQL.group_by([], [], 'v:Group', solutions),
    WOQL.length('v:Group', 'v:Count'),
  );
  expect(await rowsOf(clientAt(api, await api.database()), query)).toEqual([[4_000_000]]);
});
