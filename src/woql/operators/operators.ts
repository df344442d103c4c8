/** Every operator, by its `@type`. */
import type { Operators } from '../operator.ts';
import { AGGREGATION } from './aggregation.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { COMPARISON } from './comparison.ts';
import { CONTROL } from './control.ts';
import { CSV } from './csv.ts';
import { DATES } from './dates.ts';
import { DOCUMENTS } from './documents.ts';
import { INTERVALS } from './intervals.ts';
import { KEYS } from './keys.ts';
import { LISTS } from './lists.ts';
import { PATHS } from './paths.ts';
import { RESOURCES } from './resources.ts';
import { SEQUENCES } from './sequences.ts';
import { STRINGS } from './strings.ts';
import { TRIPLE_EDITS, TRIPLE_LOOKUPS } from './triples.ts';
import { TYPES } from './types.ts';

export const OPERATORS: Operators = {
  ...CONTROL,
  ...RESOURCES,
  ...TRIPLE_LOOKUPS,
  ...TRIPLE_EDITS,
  ...DOCUMENTS,
  ...PATHS,
  ...AGGREGATION,
  ...COMPARISON,
  ...ARITHMETIC,
  ...STRINGS,
  ...LISTS,
  ...SEQUENCES,
  ...TYPES,
  ...KEYS,
  ...DATES,
  ...INTERVALS,
  ...CSV,
};
