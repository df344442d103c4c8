import { basename } from 'node:path';
import { Option } from 'commander';
import type { Imported, ImportOptions } from '../../library/import.ts';
import { branchCommand, connected, printSafeJson, report, type Flags } from '../command.ts';
import type { Connection, DatabaseHandle } from '../connection.ts';
import { withFile } from '../files.ts';
import { wholeNumber } from '../options.ts';
import { counted, megabytes, plain, withProgress } from '../terminal.ts';

type ImportFlags = Flags &
  ImportOptions & {
    readonly class?: string;
    readonly skipColumn?: string[];
    readonly skipRow?: number[];
  };

function optionsOf(flags: ImportFlags): ImportOptions {
  const { format, replace, schemaless, keepIds, author, encoding } = flags;
  const { separator, headerRow, decimalMark, dateOrder, listSeparator } = flags;
  return {
    ...{ format, replace, schemaless, keepIds, author, encoding },
    ...{ separator, headerRow, decimalMark, dateOrder, listSeparator },
    ...{ type: flags.class, skipColumns: flags.skipColumn, skipRows: flags.skipRow },
  };
}

/** Creates the database if it is missing and the import succeeds. */
async function importFile(
  connection: Connection,
  name: string,
  branch: string,
  file: string,
  options: ImportOptions,
) {
  let imported!: Omit<Imported, 'commit'>;
  const setUp = async (database: DatabaseHandle) =>
    (imported = await database.branch(branch).importFile(file, options));
  const exists = (await connection.databases()).some((database) => database.name === name);
  if (exists) await setUp(await connection.database(name));
  else await connection.createDatabase(name, { setUp });
  return imported;
}

const forTables = (flags: string, description: string) =>
  new Option(flags, description).helpGroup('Tables:');

export const importCommand = () =>
  branchCommand('import', 'read a file of documents, as one commit')
    .argument(
      '<file>',
      'JSON, JSON Lines, CSV, TSV, Turtle, RDF/XML or JSON-LD; - is standard input',
    )
    .option('--class <name>', 'the class of rows and objects; a table infers one that is missing')
    .option(
      '--format <name>',
      'json, jsonl, csv, tsv, turtle, rdfxml or jsonld; by default the extension tells',
    )
    .option('--replace', 'replace documents that exist already')
    .option('--schemaless', 'store JSON objects as they are, with no class')
    .option('--keep-ids', 'take ids that were made under another @base')
    .option('--encoding <label>', 'such as windows-1252')
    .option('-m, --message <text>', "the commit's message")
    .option('--author <name>', "the commit's author")
    .addOption(forTables('--separator <character>', 'between cells'))
    .addOption(forTables('--header-row <n>', 'the row with the titles').argParser(wholeNumber(1)))
    .addOption(forTables('--decimal-mark <mark>', 'in numbers').choices(['.', ',']))
    .addOption(
      forTables('--date-order <order>', 'in dates such as 01/02/2024').choices(['dmy', 'mdy']),
    )
    .addOption(
      forTables('--list-separator <text>', 'between the members of a collection in one cell'),
    )
    .addOption(forTables('--skip-column <title...>', 'columns to leave out'))
    .addOption(
      forTables('--skip-row <n...>', 'rows to leave out').argParser((text, rows: number[] = []) => [
        ...rows,
        wholeNumber(1)(text),
      ]),
    )
    .action((database: string, file: string, flags: ImportFlags) =>
      connected(
        flags,
        async (connection) => {
          const notes = new Set<string>();
          const { documents, inferred } = await withFile(file, (path) =>
            withProgress((show) =>
              importFile(connection, database, flags.branch, path, {
                ...optionsOf(flags),
                message: flags.message ?? `Import ${file === '-' ? 'documents' : basename(file)}`,
                onNote: (note) => notes.add(note),
                onProgress: (bytes, total) => show(bytes, total, megabytes(bytes)),
              }),
            ),
          ).finally(() => notes.forEach((note) => console.error(`note: ${plain(note)}`)));
          report(flags, { documents, inferred }, [
            ...(inferred ? ['Inferred this class:', printSafeJson(inferred)] : []),
            plain(`Imported ${counted(documents, 'document')} into ${database}.`),
          ]);
        },
        'nothing',
      ),
    );
