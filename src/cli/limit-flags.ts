/** A flag of `varve serve` for each row of the table of limits. */
import { Option } from 'commander';
import { LIMIT_ROWS, LONGEST_TIMER_MS, MEGABYTE } from '../common/limits.ts';
import { kebabCase, wholeNumber } from './options.ts';

/** A body is read as one string, and no string is much longer. */
const LARGEST_BODY_MEGABYTES = 500;

export const LIMIT_FLAGS = LIMIT_ROWS.map(([name, row]) => {
  const { flag = `max-${kebabCase(name)}`, counts } = row;
  const unit = flag.endsWith('-mb') ? MEGABYTE : 1;
  const most = name.endsWith('Ms')
    ? LONGEST_TIMER_MS
    : name === 'apiBodyBytes'
      ? LARGEST_BODY_MEGABYTES
      : undefined;
  const option = new Option(`--${flag} <n>`, unit === 1 ? counts : `mega${counts}`)
    .argParser(wholeNumber(1, most))
    .default(row.default / unit)
    .helpGroup('Limits:');
  return { name, option, unit };
});
