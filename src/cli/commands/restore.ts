import { done, storeCommand, type Flags } from '../command.ts';
import { withProgress } from '../terminal.ts';
import { describeBackup } from './backup.ts';

export const restoreCommand = () =>
  storeCommand('restore', 'fill a new data folder from a backup')
    .argument('<file>', '- for standard input')
    .action(async (file: string, flags: Flags) => {
      const { restore } = await import('../../library/backups.ts');
      const size = await withProgress((show) =>
        restore(file === '-' ? process.stdin : file, {
          ...flags,
          onProgress: (now) => show(0, undefined, describeBackup(now)),
        }),
      );
      done(flags, `Restored ${describeBackup(size)}.`, size);
    });
