/** A process that erases, and kills itself at the given write of the store from the erasure's record on. */
import { open } from '../../src/index.ts';
import { PostgresCollection } from '../../src/store/postgres/postgres-collection.ts';
import { PostgresDatabase } from '../../src/store/postgres/postgres-database.ts';
import { PostgresIndex } from '../../src/store/postgres/postgres-index.ts';
import { PostgresStore } from '../../src/store/postgres/postgres-store.ts';
import { SqliteCollection } from '../../src/store/sqlite/sqlite-collection.ts';
import { SqliteDatabase } from '../../src/store/sqlite/sqlite-database.ts';
import { SqliteIndex } from '../../src/store/sqlite/sqlite-index.ts';
import { SqliteStore } from '../../src/store/sqlite/sqlite-store.ts';

const { location, name, ids, options, step } = JSON.parse(process.argv[2]);
const varve = await open(location);
const database = await varve.database(name);

const CLASSES = [
  ...[SqliteStore, SqliteDatabase, SqliteCollection, SqliteIndex],
  ...[PostgresStore, PostgresDatabase, PostgresCollection, PostgresIndex],
];
const WRITES = /^(stage|write|replace|remove(?!Notice)|rewrite|raise|drop|scrub)/;
let writes = 0;
for (const { prototype } of CLASSES) {
  for (const method of Object.getOwnPropertyNames(prototype).filter((one) => WRITES.test(one))) {
    const original = prototype[method];
    prototype[method] = async function (...args) {
      const result = await original.apply(this, args);
      if (++writes === step) process.kill(process.pid, 'SIGKILL');
      return result;
    };
  }
}

await database.erase(ids, options);
await varve.close();
