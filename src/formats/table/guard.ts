/**
 * Keeps a spreadsheet from running a cell, with the apostrophe that spreadsheets use for text.
 *
 * Invariant: `unguard(guard(text))` is `text`. So a text that looks guarded is guarded again, and
 * the empty text is guarded, which tells it from an absent value.
 */
const NEEDS_GUARD = /^'*(?:$|[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** How exporters keep a spreadsheet from dropping leading zeros. */
const TEXT_FORMULA = /^="([^"]*)"$/;

export const guard = (text: string): string => (NEEDS_GUARD.test(text) ? `'${text}` : text);

export function unguard(cell: string): string {
  if (cell[0] === '=') return TEXT_FORMULA.exec(cell)?.[1] ?? cell;
  return cell[0] === "'" && NEEDS_GUARD.test(cell) ? cell.slice(1) : cell;
}
