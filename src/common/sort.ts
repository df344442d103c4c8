const RUN_LENGTH = 2048;

/** A stable merge sort that pauses between runs, so that a long one stalls no other request. */
export async function sortPaced<Item>(
  items: readonly Item[],
  compare: (a: Item, b: Item) => number,
  pace: (steps: number) => Promise<void> | undefined,
): Promise<Item[]> {
  await pace(1);
  if (items.length <= RUN_LENGTH) return items.toSorted(compare);
  const left = await sortPaced(items.slice(0, items.length >> 1), compare, pace);
  const right = await sortPaced(items.slice(left.length), compare, pace);
  const merged: Item[] = [];
  let [a, b] = [0, 0];
  while (a < left.length && b < right.length) {
    merged.push(compare(left[a]!, right[b]!) <= 0 ? left[a++]! : right[b++]!);
    if (merged.length % RUN_LENGTH === 0) await pace(1);
  }
  return merged.concat(left.slice(a), right.slice(b));
}
