import { expect, test } from 'vitest';
import { lake, openFolder, openLakes, refusal } from './lakes.ts';

test('a transaction sees its own writes, and is one commit that others see only at the end', async () => {
  const { lakes } = await openLakes();

  const { value, commit } = await lakes.transaction(async (transaction) => {
    await transaction.insert(lake('Biwa', 104, { country: 'Country/Japan' }));
    await transaction.insert({ '@type': 'Country', name: 'Japan' });
    await transaction.delete('Lake/Van');
    return [await transaction.list('Lake'), await lakes.list('Lake')]
      .flat()
      .map(({ name }) => name);
  });

  expect(value).toEqual(['Biwa', 'Van']);
  expect(await lakes.diff(commit.parents[0], commit.id)).toHaveLength(3);
});

test('nothing is stored if the function throws', async () => {
  const { lakes } = await openLakes();
  const failing = lakes.transaction(async (transaction) => {
    await transaction.delete('Lake/Van');
    throw new Error('Second thoughts');
  });

  await expect(failing).rejects.toThrow('Second thoughts');
  expect(await lakes.count('Lake')).toBe(1);
});

test.each([
  ['caught', (transaction) => transaction.insert([lake('B', 1), lake('Van', 1)]).catch(() => {})],
  ['not awaited', (transaction) => void transaction.insert(lake('Van', 1))],
  ['refused before it starts', (transaction) => void transaction.insert(lake('B', NaN))],
])('a failed write fails the transaction, also if it is %s', async (_, write) => {
  const { lakes } = await openLakes();
  const failing = lakes.transaction(async (transaction) => {
    await transaction.insert(lake('A', 1));
    await write(transaction);
  });

  await expect(failing).rejects.toMatchObject({ name: 'VarveError' });
  expect(await lakes.count('Lake')).toBe(1);
});

test('calls that are not awaited run in order, before the commit', async () => {
  const { lakes } = await openLakes([]);

  await lakes.transaction((transaction) => {
    transaction.insert(lake('Biwa', 0));
    for (let n = 0; n < 20; n++) transaction.update('Lake/Biwa', { increment: { depth: 1 } });
  });

  expect((await lakes.get('Lake/Biwa')).depth).toBe(20);
});

test('a transaction cannot be used after its end', async () => {
  const { lakes } = await openLakes();
  const { value: ended } = await lakes.transaction((transaction) => transaction);

  await expect(ended.delete('Lake/Van')).rejects.toMatchObject(refusal('BAD_INPUT', 'has ended'));
  await expect(ended.get('Lake/Van')).rejects.toMatchObject(refusal('BAD_INPUT', 'has ended'));
});

test('one that waits for its own branch fails, and frees the branch', async () => {
  const { lakes } = await openLakes();
  const waiting = lakes.transaction(
    async (transaction) => {
      await transaction.delete('Lake/Van');
      await lakes.insert(lake('Biwa', 104));
    },
    { idleTimeoutMs: 30 },
  );

  await expect(waiting).rejects.toMatchObject(refusal('LIMIT_EXCEEDED', 'waits for itself'));
  await lakes.update('Lake/Van', { set: { depth: 1 } });
});

test('reading and then writing loses no update, also through two openings of a folder', async () => {
  const { data, lakes } = await openLakes([lake('Van', 0)]);
  const twin = await (await openFolder(data)).database('lakes');
  const deepen = async (transaction) => {
    const { depth } = await transaction.get('Lake/Van');
    await transaction.update('Lake/Van', { set: { depth: depth + 1 } });
  };

  await Promise.all(
    Array.from({ length: 60 }, (_, n) => (n % 2 ? lakes : twin).transaction(deepen)),
  );

  expect((await lakes.get('Lake/Van')).depth).toBe(60);
});

test('one that runs again does not commit without the iterable that it has used up', async () => {
  const { data, lakes } = await openLakes();
  const twin = await (await openFolder(data)).database('lakes');
  const stream = [lake('Biwa', 104)].values();
  let runs = 0;

  const overtaken = lakes.transaction(async (transaction) => {
    await transaction.insert(stream);
    if (runs++ === 0) await twin.update('Lake/Van', { set: { depth: 1 } });
  });

  await expect(overtaken).rejects.toMatchObject(refusal('HEAD_MOVED', 'pass an array'));
});
