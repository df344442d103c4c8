import { expect, test } from 'vitest';
import { codesOf, never, startHooked, startShop } from './fixtures.ts';

test('a resolver that hangs fails its operation, frees the branch, and cannot write later', async () => {
  const started = Promise.withResolvers();
  const { shop, ask } = await startShop(
    {
      extend(builder, types) {
        builder.objectField(types.Product, 'slow', (t) =>
          t.stringList({ resolve: () => [never()] }),
        );
        builder.mutationField('hang', (t) =>
          t.int({
            async resolve(_, __, { transaction }) {
              await transaction.delete('Product/b');
              started.resolve(transaction);
              return never();
            },
          }),
        );
      },
    },
    { limits: { timeMs: 1500 } },
  );
  await ask('{ __typename }');
  const [hanging, reading] = [ask('mutation { hang }'), ask('{ Product { slow } }')];
  const late = await started.promise;
  await shop.insert({ '@type': 'Entry', text: 'next in the queue' });
  expect([codesOf(await hanging), codesOf(await reading)]).toEqual([
    ['LIMIT_EXCEEDED'],
    ['LIMIT_EXCEEDED'],
  ]);
  await expect(late.delete('Product/a')).rejects.toThrow('The transaction has ended');
  expect([await shop.count('Product'), await shop.count('Entry')]).toEqual([2, 1]);
});

test('a hook that hangs fails its own write only, and cannot write later', async () => {
  const { own, shop, ask } = await startHooked({ limits: { timeMs: 1500 } });
  await ask('{ __typename }');
  const late = [];
  own.Product = ({ transaction }) => (late.push(transaction), never());
  const [library, graphql] = await Promise.all([
    shop.delete('Product/a').catch(({ code }) => code),
    ask('mutation { deleteProduct(id: "Product/b") }'),
    shop.insert({ '@type': 'Entry', text: 'behind them' }),
  ]);
  expect([library, codesOf(graphql), late.length]).toEqual([
    'LIMIT_EXCEEDED',
    ['LIMIT_EXCEEDED'],
    2,
  ]);
  for (const one of late)
    await expect(one.unrestricted.delete('Product/a')).rejects.toThrow('The transaction has ended');
  expect([await shop.count('Product'), await shop.count('Entry')]).toEqual([2, 1]);
});
