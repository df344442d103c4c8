/**
 * A cursor holds a row's sort key, not its number, so paging neither skips nor repeats rows when
 * others come and go. It also holds a hash of the ordering, so that it cannot be used with another.
 */
import { hash } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { fromBuffer, toBuffer, type Bytes } from '../store/bytes.ts';
import { columnOf } from './order.ts';
import type { SortKey } from './source.ts';

const MARK_BYTES = 4;

export class Cursors {
  readonly #mark: Bytes;

  constructor(order: readonly SortKey[]) {
    const columns = order.map((sortKey) => {
      const { key, descending, collation } = columnOf(sortKey);
      const column = [sortKey.via?.map((field) => field.key) ?? [], key, descending];
      return collation === 'alphabetical' ? [...column, collation] : column;
    });
    this.#mark = fromBuffer(hash('sha256', JSON.stringify(columns), 'buffer')).slice(0, MARK_BYTES);
  }

  print(position: Bytes): string {
    return toBuffer(this.#mark + position).toString('base64url');
  }

  read(cursor: string): Bytes {
    const bytes = fromBuffer(Buffer.from(cursor, 'base64url'));
    if (bytes.length <= MARK_BYTES || !bytes.startsWith(this.#mark)) {
      const message = `${JSON.stringify(cursor.slice(0, 80))} is not a cursor of this ordering`;
      throw new VarveError('BAD_INPUT', message);
    }
    return bytes.slice(MARK_BYTES);
  }
}
