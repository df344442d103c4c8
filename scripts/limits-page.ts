import { readFileSync, writeFileSync } from 'node:fs';
import { format } from 'prettier';
import { LIMIT_FLAGS } from '../src/cli/limit-flags.ts';
import { LIMITS } from '../src/common/limits.ts';

export const LIMITS_PAGE = new URL('../docs/limits.md', import.meta.url);

/** The page, with its table as the source has it now. */
export function limitsPage(): Promise<string> {
  const rows = LIMIT_FLAGS.map(({ name, option }) => {
    const own = 'option' in LIMITS[name] ? `\`${LIMITS[name].option}\`` : '';
    const counts = option.description.replace(/^./, (first) => first.toUpperCase());
    const cells = [
      `\`${option.long}\``,
      `\`${name}\``,
      own,
      option.defaultValue.toLocaleString('en'),
      counts,
    ];
    return `| ${cells.join(' | ')} |\n`;
  });
  const table = `| Flag | Name | Own option | Default | Counts |\n|-|-|-|-|-|\n${rows.join('')}`;
  const page = readFileSync(LIMITS_PAGE, 'utf8').replace(/^\| Flag .*\n(\|.*\n)+/m, table);
  return format(page, { parser: 'markdown' });
}

if (import.meta.main) writeFileSync(LIMITS_PAGE, await limitsPage());
