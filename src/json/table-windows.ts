/** `ModifyTable`: builds a new table from rectangular windows of the old one and of the patch. */
import { Conflict, type ElementPatcher, mismatch } from './conflict.ts';
import { isCount, isTable, malformed, type Table } from './patch-form.ts';
import { cut, widthOf } from './table-blocks.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from './value.ts';

type Size = readonly [columns: number, rows: number];
type Window = Readonly<Record<'@x' | '@y' | '@width' | '@height', number>>;
type Entry<Key extends string> = Readonly<Record<Key, Window> & { '@value': Table }>;

export type ModifyTable = {
  readonly '@op': 'ModifyTable';
  readonly dimensions: Readonly<Record<'@before' | '@after', Size>>;
  readonly copies: readonly Entry<'@at'>[];
  readonly deletes: readonly Entry<'@at'>[];
  readonly inserts: readonly Entry<'@at'>[];
  readonly moves: readonly Entry<'@from' | '@to'>[];
};

/** Each list's windows, and the table in which they must lie. */
const WINDOWS = [
  ['copies', '@at', '@before'],
  ['copies', '@at', '@after'],
  ['deletes', '@at', '@before'],
  ['inserts', '@at', '@after'],
  ['moves', '@from', '@before'],
  ['moves', '@to', '@after'],
] as const;

/** Checks what lies below the operation's own keys, and counts the new cells that nothing fills. */
export function checkWindows(operation: ModifyTable): number {
  const { dimensions, copies, moves, inserts } = operation;
  if (!isSize(dimensions['@before']) || !isSize(dimensions['@after'])) {
    throw malformed(
      'ModifyTable needs [columns, rows] under "@before" and "@after" of "dimensions"',
    );
  }
  for (const [list, key, side] of WINDOWS) {
    if (operation[list].every((entry) => holdsWindow(entry, key, dimensions[side]))) continue;
    throw malformed(
      `each of "${list}" needs a window inside the table under "${key}", and a "@value" of that size`,
    );
  }
  const [columns, rows] = dimensions['@after'];
  let blank = Math.max(columns, 1) * rows;
  for (const { '@value': value } of [...copies, ...moves, ...inserts]) {
    blank -= value.length * widthOf(value);
  }
  return Math.max(blank, 0);
}

export function modifyTable(
  table: Table,
  operation: ModifyTable,
  patcher: ElementPatcher,
): Json | Conflict {
  const { dimensions, copies, deletes, inserts, moves } = operation;
  const size = [widthOf(table), table.length];
  const failing = <Key extends string>(entries: readonly Entry<Key>[], key: Key): JsonObject[] =>
    entries.flatMap((entry) => {
      const { '@x': x, '@y': y, '@width': width, '@height': height } = entry[key];
      const found = cut(table, [y, y + height, x, x + width]);
      if (patcher.matches(found, entry['@value'])) return [];
      return [{ [key]: entry[key], '@expected': entry['@value'], '@found': found }];
    });

  const failures = {
    copies: failing(copies, '@at'),
    deletes: failing(deletes, '@at'),
    moves: failing(moves, '@from'),
  };
  const hasSize = patcher.matches(size, dimensions['@before']);
  if (!hasSize || Object.values(failures).some((entries) => entries.length > 0)) {
    const wrongSize = hasSize ? null : mismatch(dimensions['@before'], size).tree;
    return new Conflict({ '@op': 'ModifyTableConflict', dimensions: wrongSize, ...failures });
  }

  const [columns, rows] = dimensions['@after'];
  const result = Array.from({ length: rows }, () => new Array<Json>(columns).fill(null));
  const paste = ({ '@x': left, '@y': top }: Window, value: Table) =>
    value.forEach((row, y) => row.forEach((cell, x) => (result[top + y]![left + x] = cell)));
  for (const entry of copies) paste(entry['@at'], entry['@value']);
  for (const entry of moves) paste(entry['@to'], entry['@value']);
  for (const entry of inserts) paste(entry['@at'], entry['@value']);
  return result;
}

function isSize(value: unknown): boolean {
  return isJsonArray(value) && value.length === 2 && value.every(isCount);
}

function holdsWindow(entry: unknown, key: string, [columns, rows]: Size): boolean {
  if (!isJsonObject(entry)) return false;
  const { [key]: window, '@value': value } = entry;
  if (!isJsonObject(window) || !isTable(value)) return false;
  const { '@x': x, '@y': y, '@width': width, '@height': height } = window;
  if (!isCount(x) || !isCount(y) || !isCount(width) || !isCount(height)) return false;
  const isFilled = value.length === height && (height === 0 || widthOf(value) === width);
  return isFilled && x + width <= columns && y + height <= rows;
}
