/** Checks a whole store as it was at one moment, and names what is damaged. It changes no data. */
import { VarveError } from '../common/errors.ts';
import { MemoryShortageError } from '../common/memory.ts';
import type { Store } from '../store/store.ts';
import type { Checked, Fault } from './findings.ts';
import { verifyDatabase } from './verify-database.ts';

const MAX_LISTED_FAULTS = 1000;

export interface Verified extends Readonly<Checked> {
  /** None if the store is intact. */
  readonly faults: readonly Fault[];
  /** How many faults were found beyond those listed. */
  readonly unlistedFaults: number;
}

export interface VerifyOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (checked: Readonly<Checked>) => void;
}

export async function verify(store: Store, options: VerifyOptions): Promise<Verified> {
  const checked = { databases: 0, commits: 0, nodes: 0, ledgerRows: 0 };
  const faults: Fault[] = [];
  let unlistedFaults = 0;
  function add(fault: Fault): void {
    if (faults.length < MAX_LISTED_FAULTS) faults.push(fault);
    else unlistedFaults++;
  }
  function count(what: keyof Checked, amount = 1): void {
    options.signal?.throwIfAborted();
    checked[what] += amount;
    options.onProgress?.({ ...checked });
  }
  const reportFailure = (database?: string) => (error: unknown) => {
    options.signal?.throwIfAborted();
    if (!(error instanceof VarveError) || error instanceof MemoryShortageError) throw error;
    add({ database, kind: 'store', message: `The check broke off: ${error.message}` });
    return undefined;
  };

  for (const message of await store.findFaults()) add({ kind: 'store', message });
  const snapshot = await store.openSnapshot().catch(reportFailure());
  try {
    for (const { id, organization, name } of snapshot?.databases ?? []) {
      const database = `${organization}/${name}`;
      const report = (kind: Fault['kind'], message: string) => add({ database, kind, message });
      await verifyDatabase(id, snapshot!.database(id), { report, count }).catch(
        reportFailure(database),
      );
      count('databases');
    }
  } finally {
    await snapshot?.close();
  }
  return { ...checked, faults, unlistedFaults };
}
