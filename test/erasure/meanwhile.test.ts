/** Reads, writes and subscriptions that overlap with an erasure, in its own process and in another. */
import { expect, onTestFinished, test, vi } from 'vitest';
import { Rewrite } from '../../src/maintenance/erase/rewrite.ts';
import { expectSound, keyed, openFolder, optional, tracesIn } from './fixtures.ts';

const reason = 'Request 114';
const SECRET = 'ida.lind@example.org';
const CLASSES = [keyed('Person', 'handle', { email: optional('xsd:string'), visits: 'xsd:int' })];

async function twoServers() {
  const { varve, data } = await openFolder();
  const database = await varve.createDatabase('people', { classes: CLASSES });
  await database.insert({ '@type': 'Person', handle: 'bob', visits: 0 });
  await database.insert({ '@type': 'Person', handle: 'ida', visits: 0, email: SECRET });
  const other = await (await openFolder(data)).varve.database('people');
  return { varve, data, database, other };
}

const visit = (branch) => branch.update('Person/bob', { increment: { visits: 1 } });

test('no write is lost, no read fails, and a subscriber gets each commit once', async () => {
  const { varve, data, database, other } = await twoServers();
  const side = await other.createBranch('side');
  const query = 'subscription { Person_changed { visits } }';
  const subscriptions = [database, other].map((one) => one.subscribe(query));
  const heard = subscriptions.map((subscription) => {
    const visits = [];
    void (async () => {
      for await (const { data } of subscription) visits.push(data.Person_changed.visits);
    })();
    return visits;
  });
  let isErasing = true;
  const repeat = async (work) => {
    let times = 0;
    for (; isErasing; times++)
      await Promise.all([work(), new Promise((done) => setTimeout(done, 20))]);
    return times;
  };
  const read = async (state) => {
    expect((await state.log()).at(-1).message).toBe('Define the classes');
    expect(await state.count('Person', { where: { handle: 'bob' } })).toBe(1);
  };
  await visit(database);
  const working = Promise.all([
    ...[database, other, side].map((branch) => repeat(() => visit(branch))),
    ...[database, other].map((state) => repeat(() => read(state))),
  ]);

  await database.erase(['Person/ida'], { reason }).finally(() => (isErasing = false));

  const [here, there, aside] = await working;
  const visits = 1 + here + there;
  expect((await other.get('Person/bob')).visits).toBe(visits);
  expect(await other.version('Person/bob')).toBe(visits + 1);
  expect((await side.get('Person/bob')).visits).toBe(aside);
  const all = Array.from({ length: visits }, (_, at) => at + 1);
  await expect.poll(() => heard, { timeout: 20_000 }).toEqual([all, all]);
  expect(await tracesIn(data, [SECRET])).toEqual([]);
  await expectSound(varve);
});

test('what is committed, migrated or proposed before the swap is erased too', async () => {
  const { varve, data, database, other } = await twoServers();
  const { catchUp } = Rewrite.prototype;
  const spy = vi.spyOn(Rewrite.prototype, 'catchUp');
  onTestFinished(() => spy.mockRestore());
  const after = (work) =>
    async function (...args) {
      await catchUp.apply(this, args);
      await work();
    };
  const late = { handle: 'ida', visits: 1, email: `late.${SECRET}` };
  spy.mockImplementationOnce(after(() => other.proposals.submit('Person/ida', 1, late)));
  spy.mockImplementationOnce(
    after(async () => {
      await other.migrate([{ '@type': 'MoveClass', from: 'Person', to: 'Member' }]);
      await other.update('Member/ida', { set: late });
    }),
  );

  const result = await database.erase(['Person/ida'], { reason });

  expect(result).toMatchObject({ commitsRewritten: 3, proposals: 1 });
  expect(await other.list('Member')).toMatchObject([{ handle: 'bob' }]);
  expect(await tracesIn(data, [SECRET])).toEqual([]);
  await expectSound(varve);
});

test('a snapshot from before reads on until it is closed, and the erasure waits for it', async () => {
  const { data, database, other } = await twoServers();
  await visit(database);
  const snapshot = await other.at('main');
  const { id } = await snapshot.head();

  const erasing = database.erase(['Person/ida'], { reason });
  await expect.poll(async () => (await database.head()).id, { timeout: 20_000 }).not.toBe(id);

  expect(await database.erasures()).toMatchObject([{ isComplete: false }]);
  expect((await snapshot.log())[0].id).toBe(id);
  expect((await snapshot.history('Person/ida'))[0].document.email).toBe(SECRET);
  snapshot.close();
  await erasing;
  using reopened = await other.at(id);
  expect(await reopened.get('Person/ida')).toBeUndefined();
  expect(await tracesIn(data, [SECRET])).toEqual([]);
});
