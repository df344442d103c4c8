import { expect, test } from 'vitest';
import { hashOf } from '../../../src/store/hash.ts';
import { createDatabase, node } from './rows.ts';

export function describeIndexes({ openFresh }) {
  test('the first root that is saved for a layer stays', async () => {
    const { database } = await createDatabase(await openFresh());
    const index = database.index('words');
    const [first, second] = ['1', '2'].map((name) => ({ layer: hashOf('l'), root: hashOf(name) }));
    expect(await index.saveRoot(first, [node('1')])).toBe(true);
    expect(await index.saveRoot(second, [node('2')])).toBe(false);
    expect(await index.saveRoot(first, [node('1')])).toBe(true);
    expect([await index.listRoots(), await index.listNodes()]).toEqual([[first], [first.root]]);
  });

  test('an index never keeps a root whose nodes may have been swept', async () => {
    const { database } = await createDatabase(await openFresh());
    const index = database.index('by price');
    const [one, two, three] = ['1', '2', '3'].map((name) => ({
      layer: hashOf(`l${name}`),
      root: hashOf(name),
    }));
    await index.saveRoot(one, [node('1')]);
    await index.saveRoot(two, [node('2')], one.layer);
    expect(await database.readNodes([one.root])).toEqual([undefined]);

    const garbage = { layers: [one.layer], nodes: [one.root] };
    expect(await index.sweep({ keep: [], ...garbage })).toBe(false);
    expect(await index.sweep({ keep: [two.layer], ...garbage })).toBe(true);
    expect(await index.saveRoot(three, [node('3')], one.layer)).toBe(false);
    expect([await index.listRoots(), await index.listNodes()]).toEqual([[two], [two.root]]);
    await index.drop();
    expect([await database.listIndexes(), await index.listNodes()]).toEqual([[], []]);
  });
}
