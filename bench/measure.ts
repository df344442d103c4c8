/** Timing and reporting that all benchmarks share. */

export function percentile(values: readonly number[], percent: number): number {
  const rank = Math.floor((values.length * percent) / 100);
  return values.toSorted((a, b) => a - b)[Math.min(rank, values.length - 1)]!;
}

export const median = (values: readonly number[]) => percentile(values, 50);

/** In milliseconds. */
export async function time(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** One sample: it does its own preparation, and returns the milliseconds that count. */
export type Sample = () => Promise<number>;

/** The mean of `count` calls, for work that is too quick to time once. */
export const repeated =
  (count: number, work: () => Promise<unknown>): Sample =>
  async () =>
    (await time(async () => {
      for (let call = 0; call < count; call++) await work();
    })) / count;

/** The median of each. They take turns, so that a busy moment hits all alike. */
export async function alternate(
  samples: readonly Sample[],
  rounds: number,
  warmUps = 2,
): Promise<number[]> {
  const taken = samples.map((): number[] => []);
  for (let round = -warmUps; round < rounds; round++) {
    for (const [index, sample] of samples.entries()) {
      const value = await sample();
      if (round >= 0) taken[index]!.push(value);
    }
  }
  return taken.map(median);
}

export function duration(ms: number): string {
  const [value, unit] = ms < 1 ? [ms * 1000, 'µs'] : ms < 1000 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${Number(value.toPrecision(3))} ${unit}`;
}

export const count = (value: number) => Math.round(value).toLocaleString('en-US');

export const times = (ratio: number) => `${ratio.toFixed(ratio < 0.1 ? 3 : 2)}×`;

export const megabytes = (bytes: number) => `${count(bytes / 1e6)} MB`;

/** A missed target also fails the command. */
export function verdict(isMet: boolean): string {
  if (!isMet) process.exitCode = 1;
  return isMet ? 'met' : 'MISSED';
}

/** Prints the head of a Markdown table, and returns a function that prints a row. */
export function table(title: string, ...columns: string[]): (...cells: string[]) => void {
  const row = (...cells: string[]) => console.log(`| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
  return row;
}
