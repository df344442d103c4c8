import { once } from 'node:events';
import { compose } from 'node:stream';
import { createGzip } from 'node:zlib';
import { writeWhole } from '../../library/files.ts';
import { formatOf } from '../../service/files.ts';
import { connected, databaseCommand, done, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { megabytes, withProgress } from '../terminal.ts';

const HEAD = 'query ($ref: String) { _at(ref: $ref) { _head { identifier } } }';

export const exportCommand = () =>
  databaseCommand('export', 'write documents to a file')
    .argument('[file]', 'by default, standard output')
    .option('--ref <ref>', 'a branch, tag or commit', 'main')
    .option('--class <name>', 'only this class, with its descendants')
    .option('--format <name>', 'as for import; by default the extension tells, or jsonl')
    .option('--bom', 'start a CSV or TSV file with a byte order mark, which Excel needs')
    .action(
      (
        database: string,
        file: string | undefined,
        flags: Flags & { ref: string; class?: string; format?: string; bom?: boolean },
      ) =>
        connected(flags, async (connection) => {
          const isOutput = file === undefined || file === '-';
          const format = (await formatOf(isOutput ? 'out.jsonl' : file, flags.format)).name;
          const { _head } = await ask<{ _head: { identifier: string } }>(
            connection,
            database,
            HEAD,
            { ref: flags.ref },
          );
          const snapshot = await (await connection.database(database)).at(_head.identifier);
          const pieces = snapshot.export({ format, type: flags.class, bom: flags.bom });
          if (isOutput) {
            for await (const piece of pieces)
              if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
          } else {
            await withProgress((show) => {
              async function* counted() {
                let size = 0;
                for await (const piece of pieces) {
                  show((size += piece.length), undefined, megabytes(size));
                  yield piece;
                }
              }
              return writeWhole(
                file,
                /\.gz$/i.test(file) ? compose(counted(), createGzip()) : counted(),
              );
            });
            done(flags, `Wrote ${file}.`, { file, commit: _head.identifier });
          }
        }),
    );
