import { existsSync, statSync } from 'node:fs';
import { open } from '../../index.ts';
import { requireStoreAt } from '../../service/store-location.ts';
import type { Connection } from './connection.ts';

const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** Unless it `mayCreate` one, a slip of the pen makes no new folder. */
export async function openFolder(data: string, mayCreate: boolean): Promise<Connection> {
  if (!mayCreate && !existsSync(data)) await requireStoreAt({ data });
  const varve = await open(data);
  const branchOf = async (database: string, branch: string) =>
    (await varve.database(database)).branch(branch);
  return {
    graphql: (path, query, variables) => varve.graphql(path, query, variables),
    sdl: (path) => varve.sdl(path),
    async importFile(database, branch, file, options) {
      if ((await varve.databases()).some(({ name }) => name === database)) {
        return (await branchOf(database, branch)).importFile(file, options);
      }
      let imported!: Awaited<ReturnType<Connection['importFile']>>;
      await varve.createDatabase(database, {
        setUp: async (begun) => (imported = await begun.branch(branch).importFile(file, options)),
      });
      return imported;
    },
    async *export(database, commit, options) {
      yield* (await (await varve.database(database)).at(commit)).export(options);
    },
    clone: async (database, from, options) =>
      void (await varve.clone(database, isFile(from) ? { bundle: from } : from, options)),
    fetch: async (database, options) => (await varve.database(database)).fetch(options),
    pull: async (database, branch, options) => (await branchOf(database, branch)).pull(options),
    push: async (database, branch, options) => (await branchOf(database, branch)).push(options),
    bundle: async (database, file, options) =>
      void (await (await varve.database(database)).bundle(file, options)),
    unbundle: async (database, file, { remote, onProgress }) =>
      void (await (await varve.database(database)).unbundle(file, { remote, onProgress })),
    close: () => varve.close(),
  };
}
