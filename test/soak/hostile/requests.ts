/** Requests that are too large, too deep or explosive, for each front door. */
import { bomb, filled, MB, nested, repeated } from './bodies.ts';
import { GRAPHQL_REQUESTS } from './graphql.ts';
import { PACK_REQUESTS } from './packs.ts';
import { GZIP, post } from './send.ts';
import { UPLOADS } from './uploads.ts';
import { WOQL_REQUESTS } from './woql.ts';

export const REFUSAL =
  /LIMIT_EXCEEDED|api:LimitExceeded|^413|too little memory|^431|^closed (1009|4400)|The pack is refused|^400 .*(exists already|expected a @type|Row 2, column .._type..: expected one of Scroll|Stop\/99, field next)/s;

export const REQUESTS = {
  ...GRAPHQL_REQUESTS,
  ...UPLOADS,
  'diff: a gzip bomb': post('diff', () => bomb('{"before":"', 'x', 200), GZIP),
  'diff: deep values': post('diff', () => `{"after":1,"before":${nested('[', '', ']', MB)}}`),
  'diff: millions of changes': post(
    'diff',
    () => `{"before":${filled('1', 3 * MB)},"after":${filled('2', 3 * MB)}}`,
  ),
  'patch: millions of empty objects': post(
    'patch',
    () => `{"before":${filled('{}', 3 * MB)},"patch":${filled('{}', 3 * MB)}}`,
  ),
  'patch: millions of conflicts': post(
    'patch',
    () => `{"before":${filled('1', 3 * MB)},"patch":${filled('2', 3 * MB)}}`,
  ),
  'branch: a long origin': post('branch/admin/tangle/local/branch/new', () =>
    JSON.stringify({ origin: repeated('a/', 30) }),
  ),
  ...WOQL_REQUESTS,
  ...PACK_REQUESTS,
};
