import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Command } from 'commander';
import { VarveError } from '../../common/errors.ts';
import { requireFile, writeWhole } from '../../library/files.ts';
import { connected, databaseCommand, done, report, type Flags } from '../command.ts';
import { megabytes, withProgress } from '../terminal.ts';

const upload = () =>
  databaseCommand('upload', 'store a file, and print the id that a field takes')
    .argument('<file>', '- is standard input')
    .option('--name <name>', "by default, the file's own")
    .option('--type <type>', 'its media type; by default the extension tells')
    .action((database: string, path: string, flags: Flags & { name?: string; type?: string }) =>
      connected(flags, async (connection) => {
        const { name = path === '-' ? undefined : basename(path), type } = flags;
        if (name === undefined) throw new VarveError('BAD_INPUT', 'Standard input needs a --name');
        const { files } = await connection.database(database);
        const { id } = await withProgress(async (show) => {
          const onRead = (bytes: number, total: number) => show(bytes, total, megabytes(bytes));
          const bytes = path === '-' ? process.stdin : (await requireFile(path, onRead)).content();
          return files.upload(bytes, { name, type });
        });
        report(flags, { id }, [id]);
      }),
    );

const download = () =>
  databaseCommand('download', "write a stored file's bytes")
    .argument('<id>')
    .argument('[file]', 'by default, standard output')
    .action((database: string, id: string, path: string | undefined, flags: Flags) =>
      connected(flags, async (connection) => {
        const bytes = (await connection.database(database)).files.read(id);
        if (path === undefined || path === '-')
          return pipeline(bytes, process.stdout, { end: false });
        await writeWhole(path, bytes);
        done(flags, `Wrote ${path}.`, { file: path });
      }),
    );

export const fileCommand = () =>
  new Command('file')
    .description('upload and download the files that documents hold')
    .addCommand(upload())
    .addCommand(download());
