/** Reading tables, from text or from a workbook. This runs in the worker. */
import { decodeText, withoutFence } from '../text.ts';
import type { Job } from '../worker/job.ts';
import { TableClasses } from './columns.ts';
import { inferClass } from './infer-class.ts';
import { openSheet, openTable, type Table } from './open-table.ts';
import { TableReader } from './reader.ts';
import { readRows } from './rows.ts';

export async function readDocuments(job: Job): Promise<void> {
  const { schema, options, onNote } = job;
  const classes = new TableClasses(schema, options.type);
  await using lifetime = new AsyncDisposableStack();
  const table = await open(job, lifetime, classes);
  await job.emitRecords(new TableReader(table, classes, { ...options, schema, onNote }).records());
}

/** Emits the number of rows in each batch as it reads them, and then the class named `type`. */
export async function readClass(job: Job): Promise<void> {
  await using lifetime = new AsyncDisposableStack();
  const table = await open(job, lifetime);
  async function* rows() {
    for await (const batch of table.rows) {
      await job.emit(batch.length);
      yield batch;
    }
  }
  const options = { ...job.options, onNote: job.onNote };
  const definition = await inferClass({ ...table, rows: rows() }, options.type!, options);
  if (definition) await job.emit(definition);
}

export async function countRows(job: Job): Promise<void> {
  await using lifetime = new AsyncDisposableStack();
  const { rows } = await open(job, lifetime, new TableClasses(job.schema, job.options.type));
  for await (const { length } of rows) await job.emit(length);
}

/** Emits every row as it is, with no search for a separator or a header. */
export async function readBareRows(job: Job): Promise<void> {
  for await (const rows of readRows(decodeText(job.content()), job.options.separator!)) {
    for (const row of rows) await job.emit(row);
  }
}

async function open(
  job: Job,
  lifetime: AsyncDisposableStack,
  classes?: TableClasses,
): Promise<Table> {
  const isKnown = (title: string) => classes?.isKnown(title) ?? false;
  const options = { ...job.options, onNote: job.onNote, isKnown };
  if (options.syntax === 'xlsx') {
    const { readSheet } = await import('../workbook/jobs.ts');
    return openSheet(lifetime.use(readSheet(job)), options);
  }
  const text = withoutFence(decodeText(job.content(), options));
  return openTable(text, options.syntax === 'tsv' ? '\t' : ',', options);
}
