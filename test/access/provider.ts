/** An identity provider on this machine: it signs tokens, and publishes its key. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';

const keys = await generateKeyPair('ES256');
export const jwks = { keys: [{ ...(await exportJWK(keys.publicKey)), kid: 'one' }] };
export const CLAIMS = { preferred_username: 'ann', iss: 'provider', aud: 'varve' };

export const secondsFromNow = (seconds) => Math.floor(Date.now() / 1000) + seconds;

export const bearer = async (claims = {}, key = keys.privateKey, alg = 'ES256') =>
  `Bearer ${await new SignJWT({ ...CLAIMS, ...claims }).setProtectedHeader({ alg, kid: 'one' }).sign(key)}`;

/** Without a `status`, it hangs up. */
export async function startProvider() {
  const provider = { status: 200, body: JSON.stringify(jwks), requests: 0 };
  const server = createServer((_, response) => {
    provider.requests++;
    if (provider.status === undefined) return void response.destroy();
    response.writeHead(provider.status, { connection: 'close' }).end(provider.body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(provider, { jwksUrl: `http://127.0.0.1:${server.address().port}/keys` });
}
