/** CSV, TSV and workbooks. They are read in the worker, and written here. */
import { VarveError } from '../../common/errors.ts';
import type { Codec, Content } from '../format.ts';
import { writeText } from '../text.ts';
import { inferInWorker, readRecords, runJob, type RunOptions } from '../worker/run-job.ts';
import type { Row } from './rows.ts';
import { tableLayout } from './writer.ts';

const noSchema = () => new VarveError('BAD_INPUT', 'A table cannot hold a schema; use JSON or RDF');

/** CSV and TSV differ in the separator that they write, and either reads any. */
export function tableCodec(syntax: 'csv' | 'tsv' | 'xlsx'): Codec {
  async function* skim(content: Content, options: RunOptions) {
    const counting = { ...options, syntax, onNote: undefined };
    for await (const counts of runJob<number>('tableRowCounts', content, counting)) {
      for (const length of counts) yield { length };
    }
  }

  return {
    isTable: true,
    readDocuments: (content, options) =>
      readRecords('tableDocuments', content, { ...options, syntax }),
    skimDocuments: skim,
    inferClasses: (file, type, options) =>
      inferInWorker('tableClass', file, { ...options, syntax, type }, skim),
    writeDocuments: (documents, options) =>
      writeText(documents, tableLayout(syntax === 'tsv' ? '\t' : ',', options)),
    readDefinitions: () => Promise.reject(noSchema()),
    writeDefinitions() {
      throw noSchema();
    },
  };
}

/** Every row as it is, in batches, with no search for a separator or a header. */
export const readBareRows = (content: Content, separator: string, options: RunOptions) =>
  runJob<Row>('tableRows', content, { ...options, separator });
