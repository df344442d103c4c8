/**
 * Reads a span of an index in the reverse of its order, as if it were an index of its own.
 *
 * A plain backward scan would not do, since documents with equal sort values go by class and id in
 * either order. So the groups of equal values are taken last first, and each group first to last.
 */
import { pastPrefix, type Bytes } from '../../store/bytes.ts';
import { intersect } from '../../tree/key-range.ts';
import type { Entry } from '../../tree/node.ts';
import type { KeyRange, Tree } from '../../tree/tree.ts';
import { invert } from '../value-key.ts';
import { sortLengthOf } from './definition.ts';
import type { Span } from './plan.ts';

/** A larger group is not gathered, but read by a scan of its own. */
const LARGE_GROUP = 128;

/** The batches are never empty. The keys are as an index in the search's order would have them. */
export async function* scanFlipped(
  index: Tree,
  span: Span,
  backward: boolean,
): AsyncGenerator<readonly Entry[]> {
  const { prefixLength, flipped: { after, before } = {} } = span;
  const prefix = span.from!.slice(0, prefixLength);
  const groupOf = (entry: Entry) => entry.key.slice(0, prefixLength + sortLengthOf(entry));

  function flip(group: Bytes, entries: readonly Entry[]): Entry[] {
    const start = prefix + invert(group.slice(prefixLength));
    return entries.map(({ key, value }) => ({ key: start + key.slice(group.length), value }));
  }

  /** The group that a cursor is in, or else a key between two groups. */
  async function locate(cursor: Bytes): Promise<Bytes> {
    const key = prefix + invert(cursor);
    for (const reverse of [false, true]) {
      const side = reverse ? { from: prefix, to: key } : { from: key, to: pastPrefix(prefix) };
      for await (const [nearest] of index.scan(side, reverse)) {
        if (key.startsWith(groupOf(nearest!))) return groupOf(nearest!);
        break;
      }
    }
    return key;
  }

  /** The part of a group that the cursors leave. */
  function windowOf(group: Bytes): KeyRange {
    const start = invert(group.slice(prefixLength));
    const inGroup = (cursor = '') =>
      group + (cursor.startsWith(start) ? cursor.slice(start.length) : '');
    return { from: inGroup(after), to: pastPrefix(inGroup(before)) };
  }

  let left: KeyRange | undefined = intersect(span, {
    from: before && (await locate(before)),
    to: after && pastPrefix(await locate(after)),
  });
  while (left) {
    let [group, members] = ['', [] as Entry[]];
    const range: KeyRange = left;
    left = undefined;
    for await (const batch of index.scan(range, !backward)) {
      const ready: Entry[] = [];
      for (const entry of batch) {
        if (members.length > 0 && !entry.key.startsWith(group))
          ready.push(...flip(group, members.splice(0).reverse()));
        if (members.push(entry) === 1) group = groupOf(entry);
      }
      if (ready.length > 0) yield ready;
      if (members.length < LARGE_GROUP) continue;
      members = [];
      for await (const entries of index.scan(windowOf(group), backward)) yield flip(group, entries);
      left = backward ? { ...range, from: pastPrefix(group) ?? range.to } : { ...range, to: group };
      break;
    }
    if (members.length > 0) yield flip(group, members.reverse());
  }
}
