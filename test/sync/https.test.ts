import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';
import { keyed } from '../versioning/fixtures.ts';

// Node.js reads the certificates that it trusts as it starts, so the client is a process.
test('a remote is reached over HTTPS, if its certificate is trusted', async () => {
  await using origin = await startTestServer();
  const lakes = await origin.createDatabase('lakes', [keyed('Lake', 'name')]);
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'Varve test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
  });
  const secure = createServer({ cert, key }, origin.varve.http().handle);
  await once(secure.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => secure.close().closeAllConnections());

  const [cwd, url] = [temporaryFolder(), `https://127.0.0.1:${secure.address().port}`];
  writeFileSync(join(cwd, 'trusted.pem'), cert);
  const signedIn = { VARVE_REMOTE_USER: 'admin', VARVE_REMOTE_PASSWORD: 'root' };
  const trusting = { cwd, env: { ...signedIn, NODE_EXTRA_CA_CERTS: 'trusted.pem' } };
  const clone = ['clone', `${url}/admin/lakes`];

  expect(await runVarve(clone, { cwd, env: signedIn })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/self.signed/i),
  });
  for (const words of [
    clone,
    ['query', 'lakes', 'mutation { createLake(input: {name: "Van"}) { name } }'],
    ['push', 'lakes'],
    ['branch', 'lakes', 'survey', '--url', url],
  ]) {
    expect(await runVarve(words, trusting)).toMatchObject({ code: 0 });
  }
  expect(await (await lakes.branch('survey')).list('Lake')).toMatchObject([{ name: 'Van' }]);
}, 120_000);
