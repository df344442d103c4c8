import { done, storeCommand, type Flags } from '../command.ts';
import { withProgress } from '../terminal.ts';
import { describeBackup } from './backup.ts';

export const restoreCommand = () =>
  storeCommand('restore', 'fill a new data folder from a backup')
    .argument('<file>', '- for standard input')
    .argument('[increments...]', 'made with backup --since, oldest first')
    .action(async (file: string, increments: string[], flags: Flags) => {
      const { restore } = await import('../../library/backups.ts');
      const size = await withProgress((show) =>
        restore(file === '-' ? process.stdin : file, {
          ...flags,
          increments,
          onProgress: (now) => show(0, undefined, describeBackup(now)),
        }),
      );
      done(flags, `Restored ${describeBackup(size)}.`, size);
    });
