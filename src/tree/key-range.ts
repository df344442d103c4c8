import type { KeyRange } from './tree.ts';

export function intersect(a: KeyRange, b: KeyRange): KeyRange {
  const given = (side: keyof KeyRange) => [a[side], b[side]].filter((key) => key !== undefined);
  return { from: given('from').sort().at(-1), to: given('to').sort().at(0) };
}

/** Each list, and the result, has ranges in order that do not overlap. */
export const intersectAll = (lists: readonly (readonly KeyRange[])[]): KeyRange[] =>
  lists.reduce<KeyRange[]>(
    (kept, ranges) =>
      kept
        .flatMap((one) => ranges.map((other) => intersect(one, other)))
        .filter(({ from = '', to }) => to === undefined || from < to),
    [{}],
  );
