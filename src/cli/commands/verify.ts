import { requireStoreAt } from '../../service/store-location.ts';
import { report, storeCommand, type Flags } from '../command.ts';
import { counted, paint, withProgress } from '../terminal.ts';

const EXIT_DAMAGED = 3;

export const verifyCommand = () =>
  storeCommand('verify', 'check all that is stored, and name what is damaged').action(
    async (flags: Flags) => {
      await requireStoreAt(flags);
      const { verifyStoreAt } = await import('../../service/maintenance.ts');
      const verified = await withProgress((show) =>
        verifyStoreAt(flags, {
          onProgress: ({ commits, nodes }) =>
            show(0, undefined, `${counted(nodes, 'node')}, ${counted(commits, 'commit')}`),
        }),
      );
      const { databases, commits, nodes, ledgerRows, faults, unlistedFaults } = verified;
      if (faults.length > 0) process.exitCode = EXIT_DAMAGED;
      report(flags, verified, [
        ...faults.map(({ database = 'The store', message }) =>
          paint('red', `${database}: ${message}`),
        ),
        `Checked ${counted(databases, 'database')}, ${counted(commits, 'commit')}, ` +
          `${counted(nodes, 'node')} and ${counted(ledgerRows, 'ledger row')}.`,
        faults.length > 0
          ? `Found ${counted(faults.length + unlistedFaults, 'fault')}.`
          : 'All is intact.',
      ]);
    },
  );
