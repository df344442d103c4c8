/** A table of products with 7 filters, and 5 columns that sort both ways. */
import { Connection } from '../connection.ts';
import { alternate, duration } from '../measure.ts';
import { ask, buildIndexes, copyOfShop, serve, type Question } from './client.ts';
import { FACET_VALUES, FACETS, MEASURES, PRODUCTS } from './data.ts';
import { atMost, type Subject } from './subject.ts';

const PAGE = 20;
const [ROUNDS, WARM_UPS] = [5, 2];
const FEW = 10;
const MOST = 2;

const PAIRS = FACETS.flatMap((facet) =>
  MEASURES.flatMap((measure) => [1, -1].map((sign) => ({ facet, measure, sign }))),
);
const LABEL = `${PAIRS.length} pairs of filter and order, in turn`;

function question({ facet, measure, sign }: (typeof PAIRS)[number], round: number): Question {
  const value = `kind-${round % FACET_VALUES}`;
  const sort = `{${measure}: ${sign > 0 ? 'ASC' : 'DESC'}}`;
  return {
    query: `query ($value: String) { it: Product(filter: {${facet}: {eq: $value}}, sort: [${sort}], limit: ${PAGE}) { sku } }`,
    variables: { value },
    expected: PRODUCTS.filter((one) => one[facet] === value)
      .sort((a, b) => sign * (a[measure] - b[measure]) || (a.sku < b.sku ? -1 : 1))
      .slice(0, PAGE)
      .map(({ sku }) => ({ sku })),
  };
}

export const sortableTable: Subject = {
  title: 'A sortable table',
  columns: ['Mean time', `With only ${FEW} pairs`, 'Ratio', 'Target'],
  labels: [LABEL],
  async run({ row }) {
    await using shop = await serve(await copyOfShop());
    async function meanTime(pairs: typeof PAIRS): Promise<number> {
      for (const pair of pairs) await buildIndexes(shop.api, question(pair, 0));
      using connection = new Connection(shop.api);
      let round = 0;
      async function sample(): Promise<number> {
        let total = 0;
        // As many requests either way, so that the server is as warm.
        for (let at = 0; at < PAIRS.length; at++)
          total += await ask(connection, question(pairs[at % pairs.length]!, round));
        round++;
        return total / PAIRS.length;
      }
      return (await alternate([sample], ROUNDS, WARM_UPS))[0]!;
    }
    const few = await meanTime(PAIRS.slice(0, FEW));
    const all = await meanTime(PAIRS);
    row(LABEL, duration(all), duration(few), ...atMost(all / few, MOST));
  },
};
