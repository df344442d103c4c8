/** Filters and orders by when documents were created or updated, which history knows and no body holds. */
import { VarveError } from '../common/errors.ts';
import type { Json } from '../json/value.ts';
import { XSD } from '../model/context.ts';
import { getDatatype } from '../model/datatypes/catalog.ts';
import { dateTimeOf } from '../model/datatypes/date-time.ts';
import type { Document } from '../model/document.ts';
import type { Field } from '../model/schema.ts';
import type { TimeName } from '../model/time-names.ts';
import type { Bytes } from '../store/bytes.ts';
import type { Conditions, CustomFilter, Source } from './source.ts';
import { valueFilter } from './value-filter.ts';
import { valueKey } from './value-key.ts';

const DATE_TIME = getDatatype(`${XSD}dateTime`)!;

/** Stands for a time where conditions are read, as they are for a `dateTime` property. */
export const timeField = (name: TimeName) =>
  ({
    name,
    range: { kind: 'literal', datatype: DATE_TIME },
    family: { kind: 'required' },
  }) as Field;

export const timeKey = (microseconds: number): Bytes =>
  valueKey(dateTimeOf(microseconds), 'dateTime');

/** For an operand that `timeFilter` has accepted. */
export const operandKey = (operand: Json): Bytes => valueKey(DATE_TIME.read(operand)!, 'dateTime');

export function timesOf(source: Source, name: TimeName, documents: readonly Document[]) {
  if (source.timeline) return source.timeline.timesOf(name, documents);
  throw new VarveError(
    'BAD_INPUT',
    `${name} comes from history, so only a commit can be searched by it`,
  );
}

export function timeFilter(name: TimeName, conditions: Conditions): CustomFilter {
  const { holds } = valueFilter(timeField(name), 'some', conditions);
  return {
    kind: 'custom',
    onTime: { name, conditions },
    async keep(source, documents) {
      const times = await timesOf(source, name, documents);
      // Many documents share the time of one commit.
      const passing = new Set([...new Set(times)].filter((time) => holds(dateTimeOf(time))));
      return documents.filter((_, at) => passing.has(times[at]!));
    },
  };
}
