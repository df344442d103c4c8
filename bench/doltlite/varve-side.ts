/** Varve through its public library, with default settings. */
import assert from 'node:assert/strict';
import { open } from '../varve.ts';
import { CLASSES, idOf, type Product } from '../workload.ts';
import { check, checkOld, MESSAGE, type Contender } from './contender.ts';

export async function openVarve(folder: string): Promise<Contender> {
  const varve = await open(folder);
  const shop = await varve.createDatabase('shop', { classes: CLASSES });
  let current = shop.branch('main');
  let loaded: string;
  let kept: Awaited<ReturnType<typeof shop.at>> | undefined;

  return {
    async load({ categories, products }) {
      function* all() {
        yield* categories;
        yield* products;
      }
      loaded = (await shop.insert(all())).commit!.id;
    },
    async read(products) {
      for (const one of products) check(await shop.get<Product>(idOf(one)), one);
    },
    async readOld(products) {
      for (const one of products)
        checkOld(await (await shop.at(loaded)).get<Product>(idOf(one)), one);
    },
    async readOldKept(products) {
      kept ??= await shop.at(loaded);
      for (const one of products) checkOld(await kept.get<Product>(idOf(one)), one);
    },
    async commitEach(changes) {
      for (const change of changes) {
        const update = { set: { price: change.price } };
        assert((await shop.update(idOf(change), update, { message: MESSAGE })).commit);
      }
    },
    async branch(name, changes) {
      current = await shop.createBranch(name);
      await current.transaction(async (transaction) => {
        for (const change of changes)
          await transaction.update(idOf(change), { set: { price: change.price } });
      });
    },
    diff: async (branch) =>
      (await shop.diff('main', branch)).map(({ documentId, fields }) => ({
        sku: documentId.slice(documentId.lastIndexOf('/') + 1),
        price: fields[0]!.after as number,
      })),
    merge: async (branch) => assert.equal((await current.merge(branch)).status, 'MERGED'),
    priceOf: async (sku) => (await current.get<Product>(idOf({ sku })))!.price,
    history: async (sku) =>
      (await shop.history<Product>(idOf({ sku }))).map(({ document }) => document!.price),
    collect: () => varve.collectGarbage(),
    close: () => varve.close(),
  };
}
