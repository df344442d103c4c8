// Writes the tables of docs/limits.md from those of the source.
import { readFileSync, writeFileSync } from 'node:fs';
import { format } from 'prettier';
import { LIMIT_FLAGS } from '../src/cli/limit-flags.ts';
import { FIXED_LIMITS, LIMIT_ROWS } from '../src/common/limits.ts';

export const LIMITS_PAGE = new URL('../docs/limits.md', import.meta.url);

const code = (name?: string) => (name ? `\`${name}\`` : '');
const number = (value: number) => value.toLocaleString('en');

/** Replaces the rows of the table whose first column has this heading. */
const withRows = (page: string, heading: string, rows: string[][]) =>
  page.replace(
    new RegExp(`^(\\| ${heading} .*\n.*\n)(\\|.*\n)*`, 'm'),
    (_, head) => head + rows.map((cells) => `| ${cells.join(' | ')} |\n`).join(''),
  );

export function limitsPage(): Promise<string> {
  const settable = LIMIT_FLAGS.map(({ name, option }) => [
    ...[option.long, name, new Map(LIMIT_ROWS).get(name)?.option].map(code),
    number(option.defaultValue),
    option.description,
  ]);
  const fixed = Object.values(FIXED_LIMITS).map(({ most, counts }) => [number(most), counts]);
  const page = readFileSync(LIMITS_PAGE, 'utf8');
  return format(withRows(withRows(page, 'Flag', settable), 'At most', fixed), {
    parser: 'markdown',
  });
}

if (import.meta.main) writeFileSync(LIMITS_PAGE, await limitsPage());
