/** Every endpoint of the API. The first that fits a request answers it. */
import { endpoint, type Endpoint } from './endpoint.ts';
import { describeApi } from './openapi.ts';
import { INFO, VARVE_VERSION } from './server-info.ts';

/** It stands apart, since it does not look at credentials. */
export const PING = {
  method: 'GET',
  path: '/api/ok',
  operation: 'Ok',
  summary: 'Tell that the server is up',
  answer: 'Empty.',
} as const;

export const ENDPOINTS: readonly Endpoint[] = [
  INFO,
  endpoint({
    method: 'GET',
    path: '/api/openapi.json',
    operation: 'OpenApi',
    summary: 'Describe this API',
    answer: 'An OpenAPI 3.1 description.',
    handle: () => describeApi([PING, ...ENDPOINTS], VARVE_VERSION),
  }),
];
