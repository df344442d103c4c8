/** Every endpoint of the API. The first that fits a request answers it. */
import { MONITORING } from '../monitoring/routes.ts';
import { BRANCHES } from './branches.ts';
import { DATABASES } from './databases.ts';
import { DIFFS } from './diffs.ts';
import { DOCUMENT_READS } from './document-reads.ts';
import { DOCUMENT_WRITES } from './document-writes.ts';
import { endpoint, type Endpoint } from './endpoint.ts';
import { FILES } from './files.ts';
import { HISTORY } from './history.ts';
import { describeApi } from './openapi.ts';
import { ORGANIZATIONS } from './organizations.ts';
import { PREFIXES } from './prefixes.ts';
import { REMOTES } from './remotes.ts';
import { INFO, VARVE_VERSION } from './server-info.ts';
import { STORED_FILES } from './stored-files.ts';
import { TRANSFERS } from './transfer.ts';
import { TRIPLES } from './triples.ts';
import { USERS } from './users.ts';
import { WOQL } from './woql.ts';

export const ENDPOINTS: readonly Endpoint[] = [
  INFO,
  ...DATABASES,
  ...DOCUMENT_READS,
  ...DOCUMENT_WRITES,
  ...FILES,
  ...STORED_FILES,
  ...PREFIXES,
  ...TRIPLES,
  ...BRANCHES,
  ...HISTORY,
  ...DIFFS,
  WOQL,
  ...REMOTES,
  ...TRANSFERS,
  ...USERS,
  ...ORGANIZATIONS,
  endpoint({
    method: 'GET',
    path: '/api/openapi.json',
    operation: 'OpenApi',
    summary: 'Describe this API',
    answer: 'An OpenAPI 3.1 description.',
    handle: () => describeApi([...MONITORING, ...ENDPOINTS], VARVE_VERSION),
  }),
];
