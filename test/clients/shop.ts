import { onTestFinished } from 'vitest';
import { createExample } from '../../src/server/example.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

export const HEADERS = { Authorization: ADMIN };

/** A server with the example database, until the end of the test. */
export async function startShop() {
  const server = await startTestServer();
  onTestFinished(() => server.close());
  await createExample(server.varve);
  const shop = await server.varve.database('shop');
  return { server, shop, url: `${server.url}/api/graphql/admin/shop` };
}
