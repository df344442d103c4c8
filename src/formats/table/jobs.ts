/** Reading tables. This runs in the worker. */
import { decodeText } from '../text.ts';
import type { Job } from '../worker/job.ts';
import { TableClasses } from './columns.ts';
import { inferClass } from './infer-class.ts';
import { openTable, type Table } from './open-table.ts';
import { TableReader } from './reader.ts';
import { readRows } from './rows.ts';

export async function readDocuments(job: Job): Promise<void> {
  const { schema, options } = job;
  const classes = new TableClasses(schema, options.type);
  const table = await open(job, classes);
  await job.emitRecords(new TableReader(table, classes, { ...options, schema }).records());
}

/** Emits the number of rows in each batch as it reads them, and then the class named `type`. */
export async function readClass(job: Job): Promise<void> {
  const table = await open(job);
  async function* rows() {
    for await (const batch of table.rows) {
      await job.emit(batch.length);
      yield batch;
    }
  }
  const options = { ...job.options, onNote: job.onNote };
  await job.emit(await inferClass({ ...table, rows: rows() }, options.type!, options));
}

export async function countRows(job: Job): Promise<void> {
  const { rows } = await open(job, new TableClasses(job.schema, job.options.type));
  for await (const { length } of rows) await job.emit(length);
}

/** Emits every row as it is, with no search for a separator or a header. */
export async function readBareRows(job: Job): Promise<void> {
  for await (const rows of readRows(decodeText(job.content()), job.options.separator!)) {
    for (const row of rows) await job.emit(row);
  }
}

function open(job: Job, classes?: TableClasses): Promise<Table> {
  const { options, onNote } = job;
  return openTable(decodeText(job.content(), options), {
    ...options,
    onNote,
    usual: options.usualSeparator!,
    isKnown: (title) => classes?.isKnown(title) ?? false,
  });
}
