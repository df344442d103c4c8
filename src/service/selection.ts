/**
 * What a front door needs to ask a view for documents: filters, orders, cursors and measures.
 * Nothing here reads stored data.
 */
export type { Group, Measure } from '../query/aggregate.ts';
export { eachOf, type Batches } from '../query/batches.ts';
export { conditionsFilter, idsFilter } from '../query/conditions.ts';
export { Cursors } from '../query/cursor.ts';
export { fieldNodes } from '../query/fields.ts';
export { allOf, conjunctsOf, EVERYTHING, isOneOf, linksTo, NOTHING } from '../query/filter.ts';
export { holdsOnlyLinks } from '../query/indexes/conditions.ts';
export { alphabetically } from '../query/order.ts';
export { STEPS_PER_REGEX_PART } from '../model/regex.ts';
export { idFilter } from '../query/resolve-ids.ts';
export { restrictionsOf, type Restriction } from '../query/restrictions/restrictions.ts';
export type { PageSelection, Row, Selection } from '../query/select.ts';
export type { Filter, Quantifier, SortKey, ValueFilter } from '../query/source.ts';
export { timeField, timeFilter } from '../query/times.ts';
export type { Fragment, Highlight } from '../query/text/highlights.ts';
export type { Hit, TextSearch } from '../query/text/search.ts';
export { unfoldDocument } from '../query/unfold.ts';
export { valueFilter } from '../query/value-filter.ts';
export { textOf } from '../query/value-key.ts';
