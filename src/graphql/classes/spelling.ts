/** Turns any name into one that GraphQL allows, and settles clashes. Clients depend on these rules. */
import { compareText } from '../../json/text.ts';

const LETTERS = { AE: 'ÄÆǼ', OE: 'ÖŒ', UE: 'Ü', O: 'ØǾ', D: 'ĐÐ', F: 'Ƒ', H: 'Ħ', L: 'Ł', T: 'Ŧ' };

const TRANSLITERATIONS = new Map([
  ['ß', 'SS'],
  ...Object.entries(LETTERS).flatMap(([latin, letters]) =>
    [...letters].flatMap((letter): [string, string][] => [
      [letter, latin],
      [letter.toLowerCase(), latin.toLowerCase()],
    ]),
  ),
]);

function sanitise(name: string): string {
  const latin = name.replace(/\W/gu, (character) => TRANSLITERATIONS.get(character) ?? '_');
  return latin.replace(/^\d/, '_').replace(/^_+/, '_') || '_';
}

/** For a name of which only `_` is left, which cannot take another: `__` is GraphQL's own. */
function spellOut(name: string): string {
  return `_${name.replace(/[\W_]/gu, (one) => `u${one.codePointAt(0)!.toString(16)}`) || 'empty'}`;
}

interface Rules<Item> {
  readonly nameOf: (item: Item) => string;
  /** Takes `name` for the item if it is free. */
  readonly claim: (name: string, item: Item) => boolean;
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
  for (const wish of wishes) {
    while (!rules.claim(wish.name, wish.item)) wish.name += '_';
    assigned.set(wish.item, wish.name);
  }
  return assigned;
}

/** A `claim` for names that must differ from one another and from `reserved`. */
export function claimsBeside(...reserved: ReadonlySet<string>[]): (name: string) => boolean {
  const taken = new Set<string>();
  return (name) => !reserved.some((set) => set.has(name)) && taken.size < taken.add(name).size;
}
