/** The rights that reading and writing a branch take. */
import type { Action, DatabaseRights } from '../access/rights.ts';
import type { WriteOptions } from '../versioning/write/write-path.ts';

export const READ: readonly Action[] = ['instance_read_access', 'schema_read_access'];

/** What a write needs follows from what it turns out to change, however it came to do so. */
export const writerOf = (rights: DatabaseRights): WriteOptions => ({
  user: rights.user,
  authorize(before, after) {
    if (before.schema !== after.schema) rights.require('schema_write_access');
    if (before.instance !== after.instance) rights.require('instance_write_access');
  },
});
