import { STORED } from '../../src/service/stored.ts';

/** The raw snapshot under a view, for tests of the layers below the service. */
export const snapshotOf = async (database, ref) => (await database.view(ref))[STORED];
