/** A failure of the store must pass neither for a success, nor for proof that nothing happened. */
import { afterEach, expect, test, vi } from 'vitest';
import { VarveError } from '../../src/common/errors.ts';
import { UnknownOutcomeError } from '../../src/store/store.ts';
import { openSite } from '../maintenance/fixtures.ts';
import { DATABASE, STORE } from '../support/engine.ts';
import { labOf, LAKE, lake } from './fixtures.ts';

afterEach(() => vi.restoreAllMocks());

const failure = () => new VarveError('STORAGE_FAILURE', 'The disk is full');

test.each([failure(), new UnknownOutcomeError(failure())])(
  'a write is not acknowledged because another server has made the very same commit: $message',
  async (error) => {
    const site = await openSite([lake('a', { depth: 0 })]);
    const { publish } = DATABASE;
    // Two servers that increment in one millisecond, for one user, arrive at one id.
    vi.spyOn(DATABASE, 'publish').mockImplementationOnce(async function (publication) {
      await publish.call(this, { ...publication, holder: 'twin' });
      throw error;
    });
    const deepen = site.write('main', (one) => one.update(['Lake/a'], { increment: { depth: 1 } }));
    await expect(deepen).rejects.toBe(error);
  },
);

test('a database that may have got its name is not deleted, since others may be writing to it', async () => {
  const site = await openSite([]);
  const other = (await site.reopen()).service.asAdmin();
  const name = { organization: 'admin', name: 'new' };
  const { finalizeDatabase } = STORE;
  vi.spyOn(STORE, 'finalizeDatabase').mockImplementationOnce(async function (id) {
    await finalizeDatabase.call(this, id);
    await labOf(await other.database(name)).put('main', lake('acknowledged'));
    throw new UnknownOutcomeError(failure());
  });
  const creating = site.service.asAdmin().createDatabase({ ...name, classes: [LAKE] });
  await expect(creating).rejects.toThrow(UnknownOutcomeError);
  expect(await labOf(await other.database(name)).get('main', 'Lake/acknowledged')).toBeDefined();
});
