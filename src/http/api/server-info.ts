/** What the server says about itself. */
import { createRequire } from 'node:module';
import { STORAGE_VERSION } from '../../service/storage-version.ts';
import { userIri } from '../../service/system-graphs/system.ts';
import { endpoint } from './endpoint.ts';
import { success } from './reply.ts';

export const { version: VARVE_VERSION } = createRequire(import.meta.url)(
  '../../../package.json',
) as { version: string };

/** The release whose API is served. Clients choose what to send by it. */
const TERMINUSDB_VERSION = '12.0.6';

export const INFO = endpoint({
  method: 'GET',
  path: '/api/info',
  operation: 'Info',
  summary: 'Tell who the caller is, and the versions of the server',
  answer: '`api:InfoResponse`, with `api:info`.',
  handle: ({ session }) =>
    success('InfoResponse', {
      'api:info': {
        authority: userIri(session.user.name),
        varve: { version: VARVE_VERSION },
        terminusdb: { version: TERMINUSDB_VERSION, git_hash: '' },
        terminusdb_store: { version: VARVE_VERSION },
        storage: { version: String(STORAGE_VERSION) },
      },
    }),
});
