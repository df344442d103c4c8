/** A file of documents in or out, exactly as the command line has it on a data folder. */
import { isJsonArray } from '../../json/value.ts';
import type { Database } from '../../service/database.ts';
import { FORMATS, getFormatOfMediaType } from '../../service/file-formats.ts';
import { exportDocuments, importDocuments, withoutCreating } from '../../service/files.ts';
import { dataVersion, openState, requireStatePath } from '../../service/resources.ts';
import { withUpload } from './upload.ts';
import { mediaTypeOf } from './body.ts';
import { DATA_VERSION } from './data-version.ts';
import { endpoint } from './endpoint.ts';
import { errorReply, isRefusal } from './envelopes.ts';
import { ProgressLines } from './progress-lines.ts';
import { contentTypeOf, formatNamed, sentFormat } from './negotiation.ts';
import {
  flag,
  integer,
  list,
  oneOf,
  text,
  texts,
  withDefault,
  type Parameter,
} from './parameters.ts';
import { branchPathOf, pathOf } from './paths.ts';
import { Reply } from './reply.ts';

const FORMAT_NAMES = FORMATS.map(({ name }) => `\`${name}\``).join(', ');

const rows = (description: string): Parameter<readonly number[] | undefined> => ({
  ...list(description),
  expected: 'list of integers',
  fallback: undefined,
  read: (value) =>
    isJsonArray(value) && value.every(Number.isSafeInteger) ? (value as number[]) : undefined,
});

export const FILES = [
  endpoint({
    method: 'POST',
    path: '/api/import/*',
    operation: 'Import',
    summary: 'Read a file of documents, as one commit',
    input: {
      format: text(`One of ${FORMAT_NAMES}. Beats \`Content-Type\`.`),
      name: withDefault(
        text("The file's name. It names an inferred class, and the format if nothing else does."),
        '',
      ),
      type: text('The class of rows and objects. One that is missing is inferred.'),
      create: flag('Creates the database, which appears only if the import succeeds.'),
      replace: flag('Replaces documents that exist already.'),
      update: flag('Changes the fields that the file has, and keeps the others.'),
      sync: flag("As `update`, and deletes the documents of the file's classes that it lacks."),
      key: texts('The columns that make the key of an inferred class.'),
      dry_run: flag('Checks everything, stores nothing, and answers with a `sample`.'),
      progress: flag(
        'Answers in JSON Lines: each `progress` and `note`, then the answer or error.',
      ),
      schemaless: flag('Stores JSON objects as they are, with no class.'),
      keep_ids: flag('Takes ids that were made under another `@base`.'),
      author: text("The commit's author."),
      message: text("The commit's message."),
      encoding: text('Such as `windows-1252`.'),
      separator: text('Between the cells of a table.'),
      header_row: integer('The row with the titles.', 1),
      decimal_mark: oneOf('In the numbers of a table.', ['.', ',']),
      date_order: oneOf('In dates such as 01/02/2024.', ['dmy', 'mdy']),
      list_separator: text('Between the members of a collection in one cell.'),
      skip_columns: texts('Columns of a table to leave out, by title.'),
      skip_rows: rows('Rows of a table to leave out, by number.'),
      keep_rows: rows('Rows that are data, though they look like units, a total or a footnote.'),
      sheet: text("A workbook's sheet, by its name or its number from 1."),
      under: text('The key of the list that holds the objects, such as `data`.'),
    },
    content: {
      description: 'The file, as it was saved.',
      mediaTypes: FORMATS.map(({ mediaTypes }) => mediaTypes[0]!),
    },
    answer:
      'The number of `documents`, how many were `inserted`, `updated` and `deleted`, the `commit`, the inferred `classes`, and `notes`.',
    async handle(call) {
      const { request, input, settings } = call;
      const path = branchPathOf(call);
      const notes = new Set<string>();
      const lines = input.progress ? new ProgressLines(call.response) : undefined;
      let imported!: Awaited<ReturnType<typeof importDocuments>>;
      const fill = async (database: Database) => {
        database.authorize('writeDocuments', path.branch);
        const isUntold =
          input.format === undefined && !getFormatOfMediaType(mediaTypeOf(request) ?? '');
        const format = isUntold && input.name ? undefined : sentFormat(request, input.format).name;
        imported = await withUpload(call, (upload) =>
          importDocuments(
            database,
            path.branch,
            {
              name: input.name,
              content: () => upload.chunks(),
              limited: upload.limited,
              shareRead: upload.shareRead,
            },
            {
              ...input,
              format,
              keepIds: input.keep_ids,
              headerRow: input.header_row,
              decimalMark: input.decimal_mark,
              dateOrder: input.date_order,
              listSeparator: input.list_separator,
              skipColumns: input.skip_columns,
              skipRows: input.skip_rows,
              keepRows: input.keep_rows,
              dryRun: input.dry_run,
              contextHosts: settings.contextHosts,
              onNote: (note) => {
                notes.add(note);
                lines?.note(note);
              },
            },
            (progress) => lines?.progress(progress),
          ),
        );
      };
      const create = (work: typeof fill) => call.session.createDatabase(path.database, work);
      try {
        if (!input.create) await fill(await call.session.database(path.database));
        else await (input.dry_run ? withoutCreating(create, fill) : create(fill));
      } catch (error) {
        // Once lines have been sent, the error can only be the last of them.
        if (!isRefusal(error) || !call.response.headersSent) throw error;
        return errorReply(error, call, { method: 'POST', operation: 'Import' });
      }
      const { commit, ...counted } = imported;
      return { ...counted, commit: commit?.id ?? null, notes: [...notes] };
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/export/*',
    operation: 'Export',
    timeLimit: 'bulkTimeMs',
    summary: 'Write the documents as a file that imports back as the same documents',
    input: {
      format: withDefault(text(`One of ${FORMAT_NAMES}.`), 'jsonl'),
      type: text('Only this class, with its descendants.'),
      bom: flag('Starts a CSV or TSV file with a byte order mark, for Excel.'),
    },
    answer: 'The file, streamed.',
    async handle(call) {
      const format = formatNamed(call.input.format);
      const path = requireStatePath(pathOf(call));
      const { view } = await openState(call.session, path);
      const reply = new Reply(exportDocuments(view, call.input), contentTypeOf(format));
      return reply.withHeader(DATA_VERSION, dataVersion(path.kind, view.commit));
    },
  }),
];
