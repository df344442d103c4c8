/** Turns any name into one that GraphQL allows, and settles clashes. Clients depend on these rules. */
import { VarveError } from '../../common/errors.ts';
import { compareText } from '../../json/text.ts';
import { sanitise } from '../../model/graphql-name.ts';
import { show } from '../../model/report.ts';

/** Names that are spelled alike take memory by the square of their number. */
const MAX_UNDERSCORES = 1000;

/** For a name of which only `_` is left, which cannot take another: `__` is GraphQL's own. */
function spellOut(name: string): string {
  return `_${name.replace(/[\W_]/gu, (one) => `u${one.codePointAt(0)!.toString(16)}`) || 'empty'}`;
}

interface Rules<Item> {
  readonly nameOf: (item: Item) => string;
  /** Takes `name` for the item if it is free. */
  readonly claim: (name: string, item: Item) => boolean;
  /** A name that is taken for one item is taken for all of its kind. By default there is one kind. */
  readonly kindOf?: (item: Item) => string;
  /** Whether one item may be called `_`. */
  readonly allowsBare?: boolean;
}

/** Names that need no change go first, then shorter ones. A name that is taken gains underscores. */
export function assignNames<Item>(items: Iterable<Item>, rules: Rules<Item>): Map<Item, string> {
  const wishes = Array.from(items, (item) => {
    const written = rules.nameOf(item);
    return { item, written, name: sanitise(written) };
  });
  const bare = wishes.filter(({ name }) => name === '_');
  if (bare.length > (rules.allowsBare ? 1 : 0)) {
    for (const wish of bare) wish.name = spellOut(wish.written);
  }
  wishes.sort(
    (a, b) =>
      Number(a.name !== a.written) - Number(b.name !== b.written) ||
      a.name.length - b.name.length ||
      compareText(a.written, b.written),
  );
  const assigned = new Map<Item, string>();
  const tried = new Map<string, number>();
  for (const { item, written, name } of wishes) {
    const key = `${rules.kindOf?.(item)} ${name}`;
    let added = tried.get(key) ?? 0;
    while (!rules.claim(name + '_'.repeat(added), item)) {
      if (++added <= MAX_UNDERSCORES) continue;
      const message = `GraphQL spells more than ${MAX_UNDERSCORES} names as it does ${show(written)}; tell them apart by Latin letters or digits`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    tried.set(key, added);
    assigned.set(item, name + '_'.repeat(added));
  }
  return assigned;
}

/**
 * A second name, which keeps the digit, for each item whose first name has `_` in place of a leading
 * one. The first names were released, so they must have been claimed before.
 */
export function assignDigitNames<Item>(
  firstNames: ReadonlyMap<Item, string>,
  { nameOf, claim }: Rules<Item>,
): Map<Item, string> {
  const wishOf = (item: Item) => sanitise(`_${nameOf(item)}`);
  const lostDigit = [...firstNames].filter(
    ([item, first]) =>
      /^\d/.test(nameOf(item)) && first.replace(/_+$/, '') !== wishOf(item).replace(/_+$/, ''),
  );
  return assignNames(new Map(lostDigit).keys(), { nameOf: (item) => `_${nameOf(item)}`, claim });
}

/** A `claim` for names that must differ from one another and from `reserved`. */
export function claimsBeside(...reserved: ReadonlySet<string>[]): (name: string) => boolean {
  const taken = new Set<string>();
  return (name) => !reserved.some((set) => set.has(name)) && taken.size < taken.add(name).size;
}
