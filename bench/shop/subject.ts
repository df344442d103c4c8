/** One table of the shop's benchmark. */
import { duration, times, verdict } from '../measure.ts';

export interface Report {
  wants(label: string): boolean;
  /** Prints nothing for a row that is not wanted. */
  row(label: string, ...cells: string[]): void;
}

export interface Subject {
  readonly title: string;
  readonly columns: readonly string[];
  /** Of its rows. */
  readonly labels: readonly string[];
  run(this: void, report: Report): Promise<void>;
}

/** The cells of a result and its target. */
export const under = (value: number, most: number, print = duration) => [
  print(value),
  `under ${print(most)}: ${verdict(value < most)}`,
];

export const atMost = (ratio: number, most: number) => [
  times(ratio),
  `at most ${most}×: ${verdict(ratio <= most)}`,
];

export const atLeast = (ratio: number, least: number) => [
  times(ratio),
  `at least ${least}×: ${verdict(ratio >= least)}`,
];
