import crypto from 'node:crypto';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { LOGIN_WINDOW_MS, MAX_FAILED_LOGINS, networkOf } from '../../src/access/login-limit.ts';
import { MAX_WAITING_HASHES, Passwords } from '../../src/access/passwords.ts';
import { spyOnBuiltin } from '../support/spy.ts';
import { basic, CHEAP_SCRYPT, openService, UNAUTHENTICATED } from './fixtures.ts';

const scrypt = spyOnBuiltin(crypto, 'scrypt');

// Time stands still, so that no window ends by itself on a slow machine.
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] });
  scrypt.mockClear();
});
afterEach(() => vi.useRealTimers());

const outcome = (service, header, address) =>
  service.authenticate(header, { address }).then(
    ({ user }) => user.name,
    ({ code }) => code,
  );

async function guess(service, name, address, times) {
  const guesses = Array.from({ length: times }, (_, index) => basic(name, `${address} ${index}`));
  return Promise.all(guesses.map((header) => outcome(service, header, address)));
}

describe('headers', () => {
  test('each form means what it should', async () => {
    const { service, administration } = await openService();
    await administration.createUser('zoë', 'pâté:1');
    await administration.createUser('sso');
    for (const [header, expected] of [
      [null, 'anonymous'],
      ['Token abc', 'anonymous'],
      [basic('admin', 'root').replace('Basic', 'bAsIc '), 'admin'],
      [basic('zoë', 'pâté:1'), 'zoë'],
      [basic('zoë', 'pâté:1'.normalize('NFD')), 'zoë'],
      [`Basic ${Buffer.from('zoë:pâté:1', 'latin1').toString('base64')}`, 'zoë'],
      ...[
        'Basic',
        'Basic !',
        'Bearer a.b.c',
        basic('sso', ''),
        basic('anonymous', ''),
        basic('zoë', 'root'),
        basic('', ''),
      ].map((header) => [header, 'UNAUTHENTICATED']),
    ]) {
      expect(await outcome(service, header), String(header)).toBe(expected);
    }
  });
});

describe('the cost of passwords', () => {
  test('a password is hashed once, however many requests bring it', async () => {
    const { service, administration } = await openService();
    await administration.createUser('ann', 'ann-secret');
    scrypt.mockClear();
    const burst = await Promise.all(
      Array.from({ length: 200 }, () => outcome(service, basic('ann'))),
    );
    expect(new Set(burst)).toEqual(new Set(['ann']));
    await administration.createUser('bob');
    expect(await outcome(service, basic('ann'), '192.0.2.1')).toBe('ann');
    expect(scrypt).toHaveBeenCalledTimes(1);
  });

  test('an unknown user costs what a wrong password does', async () => {
    const { service, addUser } = await openService();
    await addUser('ann');
    scrypt.mockClear();
    for (const name of ['ann', 'nobody']) {
      await expect(service.authenticate(basic(name, 'wrong'))).rejects.toMatchObject({
        ...UNAUTHENTICATED,
        message: 'Authentication incorrect',
      });
    }
    expect(scrypt.mock.calls.map((call) => call[3])).toMatchObject([CHEAP_SCRYPT, CHEAP_SCRYPT]);
  });

  test('a hash is salted, and is checked at the cost that it was made with', async () => {
    const cheap = new Passwords(CHEAP_SCRYPT);
    expect(await cheap.hash('same')).not.toBe(await cheap.hash('same'));
    const hash = await new Passwords().hash('same');
    expect(hash).toMatch(/^scrypt\$32768\$8\$3\$/);
    expect(await cheap.verify('same', hash)).toBe(true);
  });

  test('the queue of hashes has an end, and empties again', async () => {
    const passwords = new Passwords(CHEAP_SCRYPT);
    const checks = Array.from({ length: MAX_WAITING_HASHES + 5 }, () =>
      passwords.verify('guess', undefined),
    );
    expect(scrypt).toHaveBeenCalledTimes(2);
    const refused = (await Promise.allSettled(checks)).flatMap(({ reason }) => reason?.code ?? []);
    expect(refused).toEqual(Array(3).fill('LIMIT_EXCEEDED'));
    expect(await passwords.verify('guess', undefined)).toBe(false);
  });
});

describe("admin's password", () => {
  const accepted = async (service) => {
    const passwords = ['root', 'configured', 'changed'];
    const outcomes = await Promise.all(
      passwords.map((one) => outcome(service, basic('admin', one))),
    );
    return [
      service.hasDefaultPassword,
      ...passwords.filter((_, index) => outcomes[index] === 'admin'),
    ];
  };

  test('the default and the configured one cost no slow hash', async () => {
    expect(await accepted((await openService()).service)).toEqual([true, 'root']);
    expect(await accepted((await openService({ adminPassword: 'configured' })).service)).toEqual([
      false,
      'configured',
    ]);
    expect(scrypt).not.toHaveBeenCalled();
    await expect(openService({ adminPassword: '' })).rejects.toMatchObject({ code: 'BAD_INPUT' });
  });

  test('a changed one replaces the default everywhere, and a configured one replaces both', async () => {
    const { data, service, administration } = await openService();
    const other = await openService({ data, adminPassword: 'root' });
    expect(await accepted(other.service)).toEqual([true, 'root']);
    await administration.setPassword('admin', 'changed');
    expect(service.hasDefaultPassword).toBe(false);
    expect((await openService({ data })).service.hasDefaultPassword).toBe(false);
    expect(await accepted(other.service)).toEqual([false, 'changed']);

    const configured = await openService({ data, adminPassword: 'configured' });
    expect(await accepted(configured.service)).toEqual([false, 'configured']);
    await expect(configured.administration.setPassword('admin', 'x')).rejects.toThrow(
      'VARVE_ADMIN_PASSWORD',
    );

    await administration.setPassword('admin', 'root');
    expect(await accepted(other.service)).toEqual([true, 'root']);
  });
});

describe('failed logins', () => {
  const [HOME, ELSEWHERE] = ['192.0.2.1', '192.0.2.2'];
  const { pair, address, name } = MAX_FAILED_LOGINS;

  test('guesses stop at the limit, even when sent together, until the window ends', async () => {
    const { service, addUser } = await openService();
    await addUser('ann');
    const outcomes = await guess(service, 'ann', ELSEWHERE, pair + 20);
    expect(outcomes.filter((one) => one === 'UNAUTHENTICATED')).toHaveLength(pair);
    // Or the answer would still tell the right guess from the wrong ones.
    await expect(service.authenticate(basic('ann'), { address: ELSEWHERE })).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      retryAfterSeconds: 60,
    });
    expect(await outcome(service, basic('ann'), HOME)).toBe('ann');
    vi.advanceTimersByTime(LOGIN_WINDOW_MS);
    expect(await outcome(service, basic('ann'), ELSEWHERE)).toBe('ann');
  });

  test('guesses from many addresses close a name, but not where its user is signed in', async () => {
    const { service, addUser } = await openService();
    await addUser('ann');
    await outcome(service, basic('ann'), HOME);
    for (let index = 0; index < name / pair; index++)
      await guess(service, 'ann', `198.51.100.${index}`, pair);
    expect(await outcome(service, basic('ann'), ELSEWHERE)).toBe('LIMIT_EXCEEDED');
    expect(await outcome(service, basic('ann'), HOME)).toBe('ann');
  });

  test('guesses at many names close an address, but not to who is signed in there', async () => {
    const { service, addUser } = await openService();
    await addUser('bob');
    await outcome(service, basic('admin', 'root'), HOME);
    for (let index = 0; index < address; index++) await guess(service, `user${index}`, HOME, 1);
    expect(await outcome(service, basic('bob'), HOME)).toBe('LIMIT_EXCEEDED');
    expect(await outcome(service, basic('admin', 'root'), HOME)).toBe('admin');
  });

  test("guesses at a user's own address slow all answers there, and lock nobody out", async () => {
    const { service, addUser } = await openService();
    await addUser('ann');
    await guess(service, 'ann', undefined, pair);
    const answers = [basic('ann'), basic('ann', 'wrong')].map((one) => outcome(service, one));
    const nextTurn = new Promise((resolve) => setImmediate(resolve, 'waiting'));
    expect(await Promise.race([...answers, nextTurn])).toBe('waiting');
    expect(await Promise.all(answers)).toEqual(['ann', 'LIMIT_EXCEEDED']);
  });

  test('a client that keeps sending an old password does not block the new one', async () => {
    const { service, administration, addUser } = await openService();
    await addUser('ann');
    await administration.setPassword('ann', 'new');
    for (let index = 0; index < 3 * pair; index++)
      expect(await outcome(service, basic('ann'))).toBe('UNAUTHENTICATED');
    expect(await outcome(service, basic('ann', 'new'))).toBe('ann');
  });

  test('a password that was wrong is right once it is set', async () => {
    const { service, addUser } = await openService();
    expect(await outcome(service, basic('ann'))).toBe('UNAUTHENTICATED');
    expect((await addUser('ann')).user.name).toBe('ann');
  });

  test('an IPv6 network is one address, and a mapped IPv4 address is itself', () => {
    expect(networkOf('2001:db8::1')).toBe(networkOf('2001:0DB8:0:0:a:b:c:d'));
    expect(networkOf('2001:db8::1')).not.toBe(networkOf('2001:db8::1:a:b:c:d'));
    expect(networkOf('::ffff:192.0.2.1')).toBe(HOME);
  });
});
