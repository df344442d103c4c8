import { basename } from 'node:path';
import { Option } from 'commander';
import { MEGABYTE } from '../../common/limits.ts';
import { printJson } from '../../json/print.ts';
import type { Imported, ImportOptions } from '../../library/import.ts';
import { withoutCreating, type ImportProgress } from '../../service/files.ts';
import { branchCommand, connected, printSafeJson, report, type Flags } from '../command.ts';
import type { Connection, DatabaseHandle } from '../connection.ts';
import { withFile } from '../files.ts';
import { keyOption, wholeNumber } from '../options.ts';
import { counted, megabytes, plain, withProgress } from '../terminal.ts';

/** The process ends with the import, so nobody would read the nodes that a larger cache kept. */
const CACHE_BYTES = 16 * MEGABYTE;

type ImportFlags = Flags &
  ImportOptions & {
    readonly class?: string;
    readonly skipColumn?: string[];
    readonly skipRow?: number[];
    readonly keepRow?: number[];
  };

function optionsOf(flags: ImportFlags): ImportOptions {
  const { format, replace, schemaless, keepIds, author, encoding } = flags;
  const { separator, headerRow, decimalMark, dateOrder, listSeparator } = flags;
  const { update, sync, dryRun, key, sheet, under } = flags;
  return {
    ...{ update, sync, dryRun, key, sheet, under, keepRows: flags.keepRow },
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
  const create = (work: (database: DatabaseHandle) => Promise<unknown>) =>
    connection.createDatabase(name, { setUp: work });
  if (exists) await setUp(await connection.database(name));
  else await (options.dryRun ? withoutCreating(create, setUp) : create(setUp));
  return imported;
}

function progressLabel(bytes: number, progress: ImportProgress | undefined): string {
  if (!progress) return `sending, ${megabytes(bytes)}`;
  if (progress.phase === 'inferring') return `inferring classes, ${megabytes(bytes)}`;
  return `${progress.phase}, ${counted(progress.documents, 'document')}`;
}

function summaryOf(imported: Omit<Imported, 'commit'>, database: string, flags: ImportFlags) {
  // A server of the first release answers with one class, and no counts but the first.
  const { documents, inserted, updated, deleted, inferred, sample = [] } = imported;
  const classes = imported.classes ?? (inferred ? [inferred] : []);
  const heading = `Inferred ${classes.length === 1 ? 'this class' : 'these classes'}:`;
  const changes =
    flags.update || flags.sync
      ? `: ${inserted} new, ${updated} changed${flags.sync ? `, ${deleted} deleted` : ''}`
      : '';
  const what = `${counted(documents, 'document')} into ${database}${changes}.`;
  return [
    ...(classes.length > 0 ? [heading, ...classes.map((one) => printSafeJson(one))] : []),
    ...(sample.length > 0 ? ['The first documents:'] : []),
    ...sample.map((document) => plain(printJson(document))),
    plain(flags.dryRun ? `Would import ${what} Nothing was stored.` : `Imported ${what}`),
  ];
}

const rowNumbers = (text: string, rows: number[] = []) => [...rows, wholeNumber(1)(text)];

const forTables = (flags: string, description: string) =>
  new Option(flags, description).helpGroup('Tables:');

export const importCommand = () =>
  branchCommand('import', 'read a file of documents, as one commit')
    .argument(
      '<file>',
      'a table, a workbook, JSON, YAML, GeoJSON or RDF, perhaps in gzip; - is standard input',
    )
    .option('--class <name>', 'the class of rows and objects; one that is missing is inferred')
    .option('--key <column...>', 'the key of a class that is inferred')
    .option(
      '--format <name>',
      'json, jsonl, csv, tsv, xlsx, geojson, yaml, turtle, rdfxml or jsonld; by default the extension tells',
    )
    .option('--dry-run', 'show the classes, the first documents and the notes, and store nothing')
    .option('--update', 'change the fields that the file has in documents that exist already')
    .option('--sync', "as --update, and delete the documents of the file's classes that it lacks")
    .option('--replace', 'replace documents that exist already')
    .option('--schemaless', 'store JSON objects as they are, with no class')
    .option('--under <key>', 'the list that holds the objects, such as data or response.docs')
    .option('--keep-ids', 'take ids that were made under another @base')
    .option('--encoding <label>', 'such as windows-1252')
    .option('-m, --message <text>', "the commit's message")
    .option('--author <name>', "the commit's author")
    .addOption(keyOption())
    .addOption(forTables('--sheet <name>', 'the one sheet to read, by name or number'))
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
    .addOption(forTables('--skip-row <n...>', 'rows to leave out').argParser(rowNumbers))
    .addOption(
      forTables('--keep-row <n...>', 'rows that only look like units or a total').argParser(
        rowNumbers,
      ),
    )
    .action((database: string, file: string, flags: ImportFlags) =>
      connected(
        flags,
        async (connection) => {
          const notes = new Set<string>();
          const imported = await withFile(file, (path) =>
            withProgress((show) =>
              importFile(connection, database, flags.branch, path, {
                ...optionsOf(flags),
                idempotencyKey: flags.idempotencyKey,
                message: flags.message ?? `Import ${file === '-' ? 'documents' : basename(file)}`,
                onNote: (note) => notes.add(note),
                onProgress: (bytes, total, progress) =>
                  show(bytes, total, progressLabel(bytes, progress)),
              }),
            ),
          ).finally(() => notes.forEach((note) => console.error(`note: ${plain(note)}`)));
          const { documents, inserted, updated, deleted, inferred, classes, sample } = imported;
          const result = { documents, inserted, updated, deleted, inferred, classes, sample };
          report(flags, { ...result, notes: [...notes] }, summaryOf(imported, database, flags));
        },
        'nothing',
        CACHE_BYTES,
      ),
    );
