import { Database } from '../../../src/library/database.ts';
import { snapshotOf } from '../../support/stored.ts';
import { MB, range } from './bodies.ts';

const keyed = (name, fields) => ({
  ...{ '@type': 'Class', '@id': name, '@key': { '@type': 'Lexical', '@fields': ['n'] } },
  ...{ n: 'xsd:integer', ...fields },
});
const setOf = (name) => ({ '@type': 'Set', '@class': name });

/** Every stop leads to every other, and a shelf holds one long scroll many times. */
export async function createTangle(varve) {
  const [stops, long] = [range(30, (n) => `Stop/${n}`), 'x'.repeat(2 * MB)];
  const database = await varve.createDatabase('tangle', {
    classes: [
      keyed('Stop', { next: setOf('Stop'), first: { '@type': 'Optional', '@class': 'Stop' } }),
      keyed('Scroll', { '@unfoldable': [], text: 'xsd:string' }),
      keyed('Shelf', { scrolls: { '@type': 'List', '@class': 'Scroll' } }),
    ],
    documents: [
      ...range(stops.length, (n) => ({ '@type': 'Stop', n, next: stops, first: stops[0] })),
      { '@type': 'Scroll', n: 0, text: long },
      { '@type': 'Shelf', n: 0, scrolls: range(1000, () => 'Scroll/0') },
    ],
  });
  const { id, schema, instance } = (await snapshotOf(await Database.stored(database), 'main'))
    .commit;
  return { id, schema, instance };
}
