/** The table operations that act on a top-left block and pass the other three quarters on. */
import { Conflict, type ElementPatcher, listOrConflict, mismatch } from './conflict.ts';
import { type BlockOperation, isTable, type Table } from './patch-form.ts';
import type { Json } from './value.ts';

type Split = Exclude<BlockOperation, { '@op': 'KeepTable' }>;

/** The rows from `top` up to `bottom`, and the columns from `left` up to `right`. */
export type Area = readonly [top: number, bottom: number, left: number, right: number];

export function cut(table: Table, [top, bottom, left, right]: Area): Table {
  return table.slice(top, bottom).map((row) => row.slice(left, right));
}

export const widthOf = (table: Table): number => table[0]?.length ?? 0;

export function patchBlocks(
  table: Table,
  operation: BlockOperation,
  patcher: ElementPatcher,
): Json | Conflict {
  /** The old table, with a conflict in place of each cell that fails. */
  const marked: (Json | Conflict)[][] = table.map((row) => [...row]);

  function patchCorner(area: Area, split: Split): Table {
    const corner = cut(table, area);
    if (split['@op'] === 'CopyTable') return corner;
    const patchCell = (cell: Json, y: number, x: number) => {
      if (split['@op'] === 'PatchTable')
        return patcher.patchElement(cell, split['@top_left'][y]![x]!);
      const expected = split['@before'][y]![x];
      return patcher.matches(cell, expected) ? cell : mismatch(expected, cell);
    };
    const [top, , left] = area;
    const patched = corner.map((row, y) =>
      row.map((cell, x) => {
        const outcome = patchCell(cell, y, x);
        if (!(outcome instanceof Conflict)) return outcome;
        marked[top + y]![left + x] = outcome;
        return cell;
      }),
    );
    return split['@op'] === 'SwapTable' ? split['@after'] : patched;
  }

  /** Undefined if the blocks do not fit the area, or one another. */
  function patchArea(area: Area, block: BlockOperation): Table | undefined {
    if (block['@op'] === 'KeepTable') return cut(table, area);
    const [top, bottom, left, right] = area;
    const [height, width] = sizeOf(block);
    const [row, column] = [top + height, left + width];
    if (row > bottom || column > right) return undefined;
    const upper = sideBySide(
      patchCorner([top, row, left, column], block),
      patchArea([top, row, column, right], block['@top_right']),
    );
    const lower = sideBySide(
      patchArea([row, bottom, left, column], block['@bottom_left']),
      patchArea([row, bottom, column, right], block['@bottom_right']),
    );
    return upper && lower && [...upper, ...lower];
  }

  const patched = patchArea([0, table.length, 0, widthOf(table)], operation);
  if (!isTable(patched)) return mismatch(operation, table);
  const conflicts = listOrConflict(marked.map(listOrConflict));
  return conflicts instanceof Conflict ? conflicts : patched;
}

function sizeOf(split: Split): [height: number, width: number] {
  if (split['@op'] === 'CopyTable') return [split['@to_row'], split['@to_column']];
  const corner = split['@op'] === 'SwapTable' ? split['@before'] : split['@top_left'];
  return [corner.length, widthOf(corner)];
}

/** A block without cells fits beside one of any height. */
function sideBySide(left: Table | undefined, right: Table | undefined): Table | undefined {
  if (!left || !right) return undefined;
  if (widthOf(right) === 0) return left;
  if (widthOf(left) === 0) return right;
  return left.length === right.length ? left.map((row, y) => [...row, ...right[y]!]) : undefined;
}
