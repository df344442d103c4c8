/** The shop that the benchmarks run on. Product `n` is the same in every run and at every size. */
import { hash } from 'node:crypto';

const CATEGORIES = 200;
export const STOCK_LEVELS = 500;

export const keyedBy = (field: string) => ({ '@type': 'Lexical', '@fields': [field] });

export const CLASSES = [
  { '@type': 'Class', '@id': 'Category', '@key': keyedBy('name'), name: 'xsd:string' },
  {
    '@type': 'Class',
    '@id': 'Product',
    '@key': keyedBy('sku'),
    sku: 'xsd:string',
    name: 'xsd:string',
    description: 'xsd:string',
    price: 'xsd:decimal',
    stock: 'xsd:integer',
    category: 'Category',
  },
];

const WORDS = (
  'oak steel linen copper folding sturdy light compact classic woven polished matte round narrow ' +
  'deep tall lamp chair shelf kettle basket blanket mirror stool jar tray hook rug desk bowl vase box'
).split(' ');

const categoryName = (index: number) => `category-${index}`;

export const categories = () =>
  Array.from({ length: CATEGORIES }, (_, index) => ({
    '@type': 'Category',
    name: categoryName(index),
  }));

/** Keys are hashes, so they fall anywhere in the order of ids. */
export function product(index: number) {
  const bytes = hash('sha256', String(index), 'buffer');
  const words = (from: number, to: number) =>
    Array.from(bytes.subarray(from, to), (byte) => WORDS[byte % WORDS.length]).join(' ');
  return {
    '@type': 'Product',
    sku: bytes.toString('hex', 0, 6),
    name: words(6, 9),
    description: words(9, 21),
    price: (bytes.readUInt32BE(21) % 100_000) / 100,
    stock: bytes.readUInt16BE(25) % STOCK_LEVELS,
    category: `Category/${categoryName(bytes.readUInt16BE(27) % CATEGORIES)}`,
  };
}

export type Product = ReturnType<typeof product>;

export const idOf = ({ sku }: Pick<Product, 'sku'>) => `Product/${sku}`;

/** The name of its category. */
export const categoryOf = ({ category }: Product) => category.slice('Category/'.length);

export function* products(from: number, to: number): Generator<Product> {
  for (let index = from; index < to; index++) yield product(index);
}

export function* documents(size: number): Generator<object> {
  yield* categories();
  yield* products(0, size);
}

/** Whole numbers below a bound, in the same order in every run. */
export function randomNumbers(seed = 1): (bound: number) => number {
  let state = seed;
  return (bound) => (state = (state * 48_271) % 2_147_483_647) % bound;
}
