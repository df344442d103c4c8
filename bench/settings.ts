/** What the environment may set. */
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const { BENCH_SIZES, BENCH_VARVE, BENCH_LAUNCHER, BENCH_ONLY, BENCH_POSTGRES } = process.env;

function parseSizes(text: string): number[] {
  const sizes = text.split(',').map(Number);
  if (sizes.every((size) => Number.isInteger(size) && size >= 50_000))
    return sizes.sort((a, b) => a - b);
  // With fewer, some stock level would not fill a page of 50.
  throw new Error(`BENCH_SIZES lists numbers from 50000 up, such as 100000,1000000; not ${text}`);
}

/** Numbers of products, smallest first. */
export const SIZES = parseSizes(BENCH_SIZES || '100000,1000000');
export const [SMALLEST, LARGEST] = [SIZES[0]!, SIZES.at(-1)!];

/** For the benchmarks that compare two sizes. */
export const SIZE_PAIR = LARGEST > SMALLEST ? [SMALLEST, LARGEST] : [SMALLEST, 10 * SMALLEST];

/** Of the benchmark of rules. Each customer has 1,000 products. */
export const CUSTOMERS = Number(process.env.BENCH_CUSTOMERS || LARGEST / 1000);

/** The documents of the benchmark `shop`, from 3,000 up. Its other amounts keep in proportion. */
export const SHOP_SIZE = Number(process.env.BENCH_SHOP || 300_000);

/** The texts of the benchmark `search`, in whole thousands. */
export const TEXTS = Number(process.env.BENCH_TEXTS || 100_000);
/** Scales the files of the benchmark `import`: 0.1 gives a tenth. */
export const IMPORT_SHARE = Number(process.env.BENCH_IMPORT || 1);

/** Where the loaded shop is kept from run to run. Remove it after a change of size or of format. */
export const SHOP_FOLDER = process.env.BENCH_SHOP_FOLDER;

/** The `dist` folder of the Varve to measure. */
export const BUILD = resolve(BENCH_VARVE || fileURLToPath(new URL('../dist', import.meta.url)));

/** The `dist` folder of a build to compare it with. */
export const EARLIER_BUILD = process.env.BENCH_EARLIER && resolve(process.env.BENCH_EARLIER);

/** Stands in for `node` where DoltLite is loaded, whose addon needs glibc 2.38. */
export const LAUNCHER = BENCH_LAUNCHER || process.execPath;

/** `no` leaves Varve on PostgreSQL out of the comparison with PostGraphile. */
export const WITH_POSTGRES = BENCH_POSTGRES !== 'no';

const only = new RegExp(BENCH_ONLY ?? '', 'i');

/** Whether a refusal, or a row of a comparison with a peer, is to be measured. */
export const isWanted = (label: string) => only.test(label);

/** With BENCH_ONLY, each refusal is also printed by itself. */
export const SHOWS_EACH = BENCH_ONLY !== undefined;
