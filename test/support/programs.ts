/** Finds the programs that some tests run beside Varve. */
import { existsSync, globSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Debian keeps servers off an ordinary user's PATH. */
const FOLDERS = [
  ...(process.env.PATH ?? '').split(delimiter),
  '/usr/sbin',
  ...globSync('/usr/lib/postgresql/*/bin').sort().reverse(),
];

/** Undefined on a machine that has none, where its tests are left out unless they are required. */
export function findProgram(...names) {
  const found = names
    .flatMap((name) => (name.includes('/') ? name : FOLDERS.map((folder) => join(folder, name))))
    .find((path) => existsSync(path));
  if (!found && process.env.VARVE_REQUIRE_PROGRAMS) throw new Error(`${names[0]} is not installed`);
  return found;
}
