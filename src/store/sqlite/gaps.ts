/**
 * Fills the gaps that a collection leaves among compacted nodes.
 *
 * SQLite adds rows only at the end of a table, and merges a page only once it is two thirds empty.
 * But a node that goes, or becomes a delta, has mostly a successor of about its size that the same
 * collection has just moved to the end. That row takes the old one's number, and so its place.
 */
import type { Statements } from './connection.ts';

/** Smaller gaps are not worth a move, and larger rows do not lie within one page. */
const [LEAST_BYTES, MOST_BYTES] = [512, 4000];
/** A row fills a gap that is up to this much larger. */
const MOST_SLACK_BYTES = 128;
const MAX_ROWS_PER_SIZE = 256;

export class Gaps {
  /**
   * The rowids that may be moved, by row size. After a rollback one may name no row or another row,
   * and moving that is harmless.
   */
  readonly #movable = new Map<number, number[]>();

  /** Notes a row that was added at the end of the table, and may later fill a gap. */
  offer(row: number, size: number): void {
    if (size < LEAST_BYTES || size > MOST_BYTES) return;
    const rows = this.#movable.get(size);
    if (!rows) this.#movable.set(size, [row]);
    else if (rows.length < MAX_ROWS_PER_SIZE) rows.push(row);
  }

  /** Moves a noted row of about the same size into the gap that a deleted row left. */
  fill(sql: Statements, gap: number, size: number): void {
    for (let fitting = size; fitting >= size - MOST_SLACK_BYTES; fitting--) {
      const row = this.#movable.get(fitting)?.pop();
      if (row === undefined) continue;
      return void sql.run('UPDATE OR IGNORE nodes SET rowid = ? WHERE rowid = ?', gap, row);
    }
  }
}
