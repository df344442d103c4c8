/** How GraphQL spells a name, before clashes are settled. Clients and policies depend on it. */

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

export function sanitise(name: string): string {
  const latin = name.replace(/\W/gu, (character) => TRANSLITERATIONS.get(character) ?? '_');
  return latin.replace(/^\d/, '_').replace(/^_+/, '_') || '_';
}
