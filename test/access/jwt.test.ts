import { generateKeyPair, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { jwtOptionsFromEnvironment } from '../../src/access/jwt-options.ts';
import { FORBIDDEN, openService, UNAUTHENTICATED } from './fixtures.ts';
import { bearer, CLAIMS, jwks, startProvider } from './provider.ts';

async function openWith(jwt) {
  const faults = [];
  const opened = await openService({
    jwt,
    onWarning() {},
    onFault: (fault) => faults.push(fault.message),
  });
  await opened.administration.createUser('ann');
  return { ...opened, faults };
}

test('a good token names a user, and the keys are fetched once, on first use', async () => {
  const provider = await startProvider();
  const { service, faults } = await openWith({
    jwksUrl: provider.jwksUrl,
    issuer: 'provider',
    audience: 'varve',
  });
  expect(provider.requests).toBe(0);
  expect((await service.authenticate(await bearer())).user).toEqual({ name: 'ann' });
  const now = Math.floor(Date.now() / 1000);
  for (const header of [
    await bearer({ exp: now - 60 }),
    await bearer({ nbf: now + 3600 }),
    await bearer({ iss: 'another' }),
    await bearer({ aud: 'another' }),
    await bearer({ preferred_username: 'nobody' }),
    await bearer({ preferred_username: { id: 'User/ann' } }),
    await bearer({}, (await generateKeyPair('ES256')).privateKey),
    await bearer({}, Buffer.from(JSON.stringify(jwks.keys[0])), 'HS256'),
    `Bearer ${new UnsecuredJWT(CLAIMS).encode()}`,
    'Bearer nonsense',
    'Bearer',
  ]) {
    await expect(service.authenticate(header)).rejects.toMatchObject(UNAUTHENTICATED);
  }
  expect([provider.requests, faults]).toEqual([1, []]);
});

test('keys and claim can come from the environment; a token gives no password', async () => {
  const environment = { VARVE_JWT_JWKS: JSON.stringify(jwks), VARVE_JWT_CLAIM: 'sub' };
  const { service, administration } = await openWith(jwtOptionsFromEnvironment(environment));
  await expect(service.authenticate(await bearer())).rejects.toMatchObject(UNAUTHENTICATED);
  const header = await bearer({ sub: 'ann' });
  const ann = await service.authenticate(header);
  await expect(ann.administration.setPassword('ann', 'mine')).rejects.toMatchObject(FORBIDDEN);
  await administration.deleteUser('ann');
  await expect(service.authenticate(header)).rejects.toMatchObject(UNAUTHENTICATED);
});

test('tokens are off by default, and half a configuration is refused', async () => {
  const { service } = await openWith(jwtOptionsFromEnvironment({ VARVE_JWT_JWKS_URL: '' }));
  await expect(service.authenticate(await bearer())).rejects.toMatchObject(UNAUTHENTICATED);
  expect(() => jwtOptionsFromEnvironment({ VARVE_JWT_JWKS: '{' })).toThrow('VARVE_JWT_JWKS');
  for (const jwt of [
    { issuer: 'provider' },
    { jwks: {} },
    { jwksUrl: 'keys.json' },
    { jwks, jwksUrl: 'x' },
  ]) {
    await expect(openService({ jwt })).rejects.toMatchObject({ code: 'BAD_INPUT' });
  }
});
