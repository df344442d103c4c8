import { describeCollection } from './contract/collection.ts';
import { describeCommits } from './contract/commits.ts';
import { describeDatabases } from './contract/databases.ts';
import { describeEntries } from './contract/entries.ts';
import { describeIndexes } from './contract/indexes.ts';
import { describeRecords } from './contract/records.ts';
import { describeRefs } from './contract/refs.ts';

/** What every store must do. `prepare` gives a function that opens one new store, again and again. */
export function describeStoreContract(prepare) {
  const stores = { prepare, openFresh: async () => (await prepare())() };
  describeDatabases(stores);
  describeRefs(stores);
  describeCommits(stores);
  describeCollection(stores);
  describeRecords(stores);
  describeEntries(stores);
  describeIndexes(stores);
}
