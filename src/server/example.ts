/** The example database: a small shop with some history, and a branch that is not merged yet. */
import { readFile } from 'node:fs/promises';
import { hasCode } from '../common/errors.ts';
import type { Database, JsonObject, Varve } from '../index.ts';
import { parseJson } from '../json/parse.ts';

export const EXAMPLE_DATABASE = 'admin/shop';

async function readExample(name: string): Promise<JsonObject[]> {
  const file = new URL(`../../schema/${name}.json`, import.meta.url);
  return parseJson(await readFile(file, 'utf8')) as JsonObject[];
}

/** Leaves a database of that name as it is. */
export async function createExample(varve: Varve): Promise<void> {
  try {
    await varve.createDatabase(EXAMPLE_DATABASE, {
      label: 'Field shop',
      comment: 'An imaginary shop that sells gear for geological field work.',
      classes: await readExample('classes'),
      setUp: writeHistory,
    });
  } catch (error) {
    if (!hasCode(error, 'ALREADY_EXISTS')) throw error;
  }
}

async function writeHistory(shop: Database): Promise<void> {
  const documents = await readExample('documents');
  const ofClasses = (...names: string[]) =>
    documents.filter((document) => names.includes(document['@type'] as string));
  const by = (author: string, message: string) => ({ author, message });

  await shop.insert(ofClasses('Category', 'Supplier', 'Product'), by('noor', 'Stock the shelves'));
  await shop.insert(ofClasses('Customer', 'Order'), by('sam', 'Enter the spring orders'));
  await shop.update(
    'Product/hammer',
    { set: { price: 44.9 } },
    by('noor', 'Follow the price of steel'),
  );

  const winter = await shop.createBranch('winter-range');
  await winter.transaction(
    async (transaction) => {
      await transaction.insert({
        '@type': 'Product',
        sku: 'auger',
        name: 'Ice auger',
        price: 164,
        stock: 6,
        category: 'Category/tools',
        supplier: 'Supplier/moraine',
        tags: ['lake', 'steel', 'winter'],
      });
      await transaction.update('Product/flask', { add: { tags: ['winter'] } });
    },
    by('noor', 'Draft the winter range'),
  );

  await shop.transaction(
    async (transaction) => {
      await transaction.update('Order/1008', { set: { status: 'SHIPPED' } });
      await transaction.update('Product/loupe', { increment: { stock: -4 } });
    },
    by('sam', 'Ship order 1008'),
  );
  await shop.update(
    'Product/hammer',
    { increment: { stock: 20 } },
    by('sam', 'Take in a delivery of hammers'),
  );
}
