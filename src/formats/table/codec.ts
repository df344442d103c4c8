/** CSV and TSV. They are read in the worker, and written here. */
import { VarveError } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import type { Codec, Content } from '../format.ts';
import { writeText } from '../text.ts';
import { readRecords, runJob, type RunOptions } from '../worker/run-job.ts';
import type { Row } from './rows.ts';
import { tableLayout } from './writer.ts';

const noSchema = () => new VarveError('BAD_INPUT', 'A table cannot hold a schema; use JSON or RDF');

/** It writes `usualSeparator`, and reads any. */
export function tableCodec(usualSeparator: string): Codec {
  async function* skim(content: Content, options: RunOptions) {
    const counting = { ...options, usualSeparator, onNote: undefined };
    for await (const counts of runJob<number>('tableRowCounts', content, counting)) {
      for (const length of counts) yield { length };
    }
  }

  return {
    readDocuments: (content, options) =>
      readRecords('tableDocuments', content, { ...options, usualSeparator }),
    skimDocuments: skim,
    async inferClass({ content, limited = (all) => all }, type, options) {
      let definition: Json = null;
      async function* rowCounts() {
        const inferring = { ...options, usualSeparator, type };
        for await (const results of runJob<Json>('tableClass', content(), inferring)) {
          for (const result of results) {
            if (typeof result === 'number') yield result;
            else definition = result;
          }
        }
      }
      const skimAll = () => skim(content(), { ...options, type: undefined });
      await Array.fromAsync(limited(rowCounts(), skimAll, (count) => count));
      return definition;
    },
    writeDocuments: (documents, options) =>
      writeText(documents, tableLayout(usualSeparator, options)),
    readDefinitions: () => Promise.reject(noSchema()),
    writeDefinitions() {
      throw noSchema();
    },
  };
}

/** Every row as it is, in batches, with no search for a separator or a header. */
export const readBareRows = (content: Content, separator: string, options: RunOptions) =>
  runJob<Row>('tableRows', content, { ...options, separator });
