/** Counts, sums and bounds, by group. Sums are exact, so they do not depend on the order read. */
import { VarveError } from '../common/errors.ts';
import { addNumbers, divideNumbers } from '../json/arithmetic.ts';
import { isJsonNumber, type JsonNumber } from '../json/number.ts';
import type { Json } from '../json/value.ts';
import type { Document } from '../model/document.ts';
import type { Field } from '../model/schema.ts';
import { compareBytes, type Bytes } from '../store/bytes.ts';
import { allOf } from './filter.ts';
import { matchingBatches } from './match.ts';
import { columnKey, columnOf } from './order.ts';
import { count, select, type Selection } from './select.ts';
import type { Source } from './source.ts';
import { collationOf, flatValues, valueKey, type Collation } from './value-key.ts';

export interface Aggregation extends Pick<Selection, 'classes' | 'filter' | 'budget'> {
  /** Single-valued fields. With none there is exactly one group. */
  readonly groupBy: readonly Field[];
  /** Orders the groups without regard to case and accents, which still tell them apart. */
  readonly alphabetical?: boolean;
  /** The fields to sum and bound. Each member of a collection counts. */
  readonly measure: readonly Field[];
  /** Whether only least and greatest values will be read, which an index can give. */
  readonly boundsOnly?: boolean;
  readonly maxGroups: number;
}

export interface Group {
  /** A stored value for each of `groupBy`. */
  readonly key: ReadonlyMap<Field, Json | undefined>;
  count: number;
  readonly measures: ReadonlyMap<Field, Measure>;
}

/** Returns the groups in the order of their keys. */
export async function aggregate(source: Source, aggregation: Aggregation): Promise<Group[]> {
  const { classes, filter, budget, groupBy, measure, maxGroups } = aggregation;
  const startGroup = (document?: Document): Group => ({
    key: new Map(
      groupBy.map((field) => [field, document && flatValues(document.body, field.key)[0]]),
    ),
    count: 0,
    measures: new Map(measure.map((field) => [field, new Measure(collationOf(field))])),
  });
  if (groupBy.length === 0 && measure.length === 0) {
    return [{ ...startGroup(), count: await count(source, aggregation) }];
  }

  const columnsOf = (alphabetical: boolean) =>
    groupBy.map((field) => columnOf({ field, alphabetical }));
  const columns = [...(aggregation.alphabetical ? columnsOf(true) : []), ...columnsOf(false)];
  return source.search({ classes, filter, budget, wanted: Infinity }, async (candidates) => {
    if (groupBy.length === 0 && aggregation.boundsOnly && candidates.count) {
      const group = { ...startGroup(), count: await candidates.count() };
      for (const [field, one] of group.measures)
        for (const value of await outermostValues(source, aggregation, field)) one.add(value);
      return [group];
    }
    const groups = new Map<Bytes, Group>(groupBy.length === 0 ? [['', startGroup()]] : []);
    for await (const batch of matchingBatches(
      source,
      aggregation,
      candidates.batches({ skip: 0 }),
    )) {
      for (const document of batch) {
        const key = columns.map((column) => columnKey(column, document)).join('');
        const group = groups.getOrInsertComputed(key, () => startGroup(document));
        group.count++;
        for (const [field, one] of group.measures) {
          for (const value of flatValues(document.body, field.key)) one.add(value);
        }
      }
      if (groups.size > maxGroups) {
        throw new VarveError('LIMIT_EXCEEDED', `An aggregate may have ${maxGroups} groups`);
      }
    }
    return [...groups].sort(([a], [b]) => compareBytes(a, b)).map(([, group]) => group);
  });
}

/** The values of the first and the last document in the order of `field`. */
async function outermostValues(
  source: Source,
  { classes, filter, budget }: Aggregation,
  field: Field,
) {
  const values: Json[] = [];
  for (const descending of [false, true]) {
    const [outermost] = await select(source, {
      classes,
      filter: allOf(filter, { kind: 'present', field }),
      order: [{ field, descending }],
      limit: 1,
      budget,
    });
    if (outermost) values.push(...flatValues(outermost.body, field.key));
  }
  return values;
}

/** Accumulates the sum and the bounds of one field within one group. Results are stored values. */
export class Measure {
  readonly #collation: Collation;
  #count = 0;
  #finiteSum: JsonNumber = 0;
  /** `INF`, `-INF` or `NaN`, once a float of that kind has been seen. */
  #specialSum: string | undefined;
  #least: { key: Bytes; value: Json } | undefined;
  #greatest: { key: Bytes; value: Json } | undefined;

  constructor(collation: Collation) {
    this.#collation = collation;
  }

  add(value: Json): void {
    this.#count++;
    if (isJsonNumber(value)) this.#finiteSum = addNumbers(this.#finiteSum, value);
    else if (this.#collation === 'float' && typeof value === 'string') {
      this.#specialSum = (this.#specialSum ?? value) === value ? value : 'NaN';
    }
    const key = valueKey(value, this.#collation);
    if (!this.#least || key < this.#least.key) this.#least = { key, value };
    if (!this.#greatest || key > this.#greatest.key) this.#greatest = { key, value };
  }

  /** 0 when there are no values. */
  get sum(): Json {
    return this.#specialSum ?? this.#finiteSum;
  }

  get average(): Json | undefined {
    if (this.#count === 0) return undefined;
    return this.#specialSum ?? divideNumbers(this.#finiteSum, this.#count);
  }

  get min(): Json | undefined {
    return this.#least?.value;
  }

  get max(): Json | undefined {
    return this.#greatest?.value;
  }
}
