import { VarveError } from '../../common/errors.ts';
import type { BackupSize } from '../../index.ts';
import { requireStoreAt } from '../../service/store-location.ts';
import { done, storeCommand, type Flags } from '../command.ts';
import { counted, megabytes, withProgress } from '../terminal.ts';

export const describeBackup = ({ databases, commits, bytes }: BackupSize) =>
  `${counted(databases, 'database')} with ${counted(commits, 'commit')}, ${megabytes(bytes)}`;

export const backupCommand = () =>
  storeCommand('backup', 'write all databases and users to one file, also while they are in use')
    .argument('<file>', '- for standard output')
    .option('--since <file>', 'leave out the history that this backup or increment stands for')
    .action(async (file: string, flags: Flags & { since?: string }) => {
      await requireStoreAt(flags);
      const target = file === '-' ? standardOutput() : file;
      const { writeBackup } = await import('../../library/backups.ts');
      const { backUpStoreAt } = await import('../../service/maintenance.ts');
      const size = await withProgress((show) =>
        writeBackup((options) => backUpStoreAt(flags, options), target, {
          since: flags.since,
          onProgress: (now) => show(0, undefined, describeBackup(now)),
        }),
      );
      process.exitCode = 0;
      if (file !== '-')
        done(
          flags,
          `Backed up ${describeBackup(size)}${flags.since ? `, since ${flags.since}` : ''}.`,
          size,
        );
    });

function standardOutput() {
  if (process.stdout.isTTY) throw new VarveError('BAD_INPUT', 'A backup is not for a terminal');
  // If the reader closes the pipe early, the process exits at once, and must then report a failure.
  process.exitCode = 1;
  return process.stdout;
}
