import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { parseEnv } from 'node:util';
import { createClient } from 'graphql-ws';
import { generate } from 'selfsigned';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf } from '../support/manual.ts';
import { freePort } from '../support/port.ts';
import { startServerProcess } from '../support/process.ts';
import { ADMIN, basic, postGraphQL, startTestServer } from '../support/server.ts';
import { NGINX, startNginx } from './nginx.ts';

const HOST = 'varve.example.com';
const SHOP = '/api/graphql/admin/shop';

/** The page's two blocks, with only the ports and the certificate's folder changed. */
async function startAsDocumented() {
  const env = parseEnv(blocksOf('docs/operations.md', 'dotenv'));
  const varve = await startServerProcess(temporaryFolder(), ['--example'], { env });
  const [folder, port] = [temporaryFolder(), await freePort()];
  const { cert, private: key } = await generate([{ name: 'commonName', value: HOST }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 2, value: HOST }] }],
  });
  writeFileSync(join(folder, 'fullchain.pem'), cert);
  writeFileSync(join(folder, 'privkey.pem'), key);
  const site = blocksOf('docs/operations.md', 'nginx')
    .replace('listen 443', `listen 127.0.0.1:${port}`)
    .replace('http://127.0.0.1:6363', varve.url)
    .replaceAll('/etc/ssl/varve', folder);
  await startNginx(site, port);

  const tls = { ca: cert, servername: HOST, agent: false };
  const Authorization = basic('admin', env.VARVE_ADMIN_PASSWORD);
  return {
    varve,
    Authorization,
    async send(path, { body, headers, localAddress } = {}) {
      const sent = request(`https://127.0.0.1:${port}${path}`, {
        ...tls,
        localAddress,
        method: body ? 'POST' : 'GET',
        headers: { Host: HOST, Authorization, 'Content-Type': 'application/json', ...headers },
      });
      return (await once(sent.end(JSON.stringify(body)), 'response'))[0];
    },
    socketFrom: (origin) =>
      createClient({
        url: `wss://127.0.0.1:${port}${SHOP}`,
        connectionParams: { Authorization },
        retryAttempts: 0,
        webSocketImpl: class extends WebSocket {
          constructor(url, protocol) {
            super(url, protocol, { ...tls, origin, headers: { Host: HOST } });
          }
        },
      }),
  };
}

describe.skipIf(!NGINX)('behind nginx', () => {
  test('the set-up of docs/operations.md carries large writes and both kinds of subscription', async () => {
    const { varve, send, socketFrom } = await startAsDocumented();
    const query = 'subscription { Category_updated { slug } }';
    const stream = await send(SHOP, { body: { query }, headers: { Accept: 'text/event-stream' } });
    const reader = createInterface({ input: stream });
    onTestFinished(() => reader.close());
    const lines = reader[Symbol.asyncIterator]();
    expect((await lines.next()).value).toBe(': connected');
    const refs = socketFrom(`https://${HOST}`).iterate({ query: 'subscription { _refsChanged }' });
    onTestFinished(() => refs.return());
    await refs.next();

    const written = await send(SHOP, {
      body: {
        query:
          'mutation ($name: String!) { updateCategory(id: "Category/tools", set: { name: $name }) { slug } }',
        variables: { name: 'n'.repeat(2_000_000) },
      },
    });

    expect(JSON.parse(await text(written)).data).toEqual({ updateCategory: { slug: 'tools' } });
    expect((await refs.next()).value.data).toHaveProperty('_refsChanged');
    const event = [await lines.next(), await lines.next(), await lines.next()];
    expect(event[2].value).toContain('{"Category_updated":{"slug":"tools"}}');
    await expect(
      socketFrom('https://other.example').iterate({ query }).next(),
    ).rejects.toMatchObject({ message: expect.stringContaining('403') });
    expect(varve.output.stdout).toContain(`https://${HOST}/graphiql/admin/shop`);
  });

  // Only Linux has more than one loopback address as it comes.
  test.runIf(process.platform === 'linux')(
    "in that set-up, one client's wrong passwords lock out no other",
    async () => {
      const { send, Authorization } = await startAsDocumented();
      const statusFrom = async (localAddress, headers) =>
        (await send('/api/info', { localAddress, headers })).resume().statusCode;
      const guess = (number) =>
        statusFrom('127.0.0.2', {
          Authorization: basic('admin', number),
          'X-Forwarded-For': `192.0.2.${number}`,
        });

      for (let number = 0; number < 10; number++) expect(await guess(number)).toBe(401);

      expect(await guess(10)).toBe(429);
      expect(await statusFrom('127.0.0.3', { Authorization })).toBe(200);
    },
  );

  test.each([
    ['as it comes', ''],
    ['that names the client', 'proxy_http_version 1.1; proxy_set_header X-Real-IP $remote_addr;'],
  ])('with the default password, nobody is admin through an nginx %s', async (_, directives) => {
    await using server = await startTestServer();
    const port = await freePort();
    await startNginx(
      `server { listen 127.0.0.1:${port}; location / { proxy_pass ${server.url}; ${directives} } }`,
      port,
    );

    const { status, errors } = await postGraphQL(
      `http://127.0.0.1:${port}/api/graphql/_system`,
      '{ _me { name } }',
      {},
      { Authorization: ADMIN },
    );

    expect([status, errors?.[0].message]).toEqual([
      403,
      expect.stringMatching(/proxy.*VARVE_ADMIN_PASSWORD/),
    ]);
  });
});
