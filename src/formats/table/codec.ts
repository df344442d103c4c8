import { VarveError } from '../../common/errors.ts';
import type { Codec, Content, ReadOptions } from '../format.ts';
import { decodeText, writeText } from '../text.ts';
import { TableClasses } from './columns.ts';
import { inferClass } from './infer-class.ts';
import { openTable, type Opening, type Table } from './open-table.ts';
import { TableReader } from './reader.ts';
import { tableLayout } from './writer.ts';

const noSchema = () => new VarveError('BAD_INPUT', 'A table cannot hold a schema; use JSON or RDF');

/** `usual` is the separator that it writes. It reads any. */
export function tableCodec(usual: string): Codec {
  async function* fromTable<T>(
    content: Content,
    options: Omit<Opening, 'usual'>,
    read: (table: Table) => AsyncIterable<T>,
  ): AsyncGenerator<T> {
    const text = decodeText(content, options);
    try {
      yield* read(await openTable(text, { ...options, usual }));
    } finally {
      await text.return();
    }
  }

  async function* fromTableOfClasses<T>(
    content: Content,
    options: ReadOptions,
    read: (table: Table, classes: TableClasses) => AsyncIterable<T>,
  ): AsyncGenerator<T> {
    const classes = new TableClasses(options.schema, options.type);
    const isKnown = (title: string) => classes.isKnown(title);
    yield* fromTable(content, { ...options, isKnown }, (table) => read(table, classes));
  }

  return {
    readDocuments: (content, options) =>
      fromTableOfClasses(content, options, (table, classes) =>
        new TableReader(table, classes, options).records(),
      ),
    skimDocuments: (content, options) => fromTableOfClasses(content, options, ({ rows }) => rows),
    async inferClass({ content, limited }, name, options = {}) {
      const text = decodeText(content(), options);
      try {
        const table = await openTable(text, { ...options, usual });
        const skim = () => fromTable(content(), options, ({ rows }) => rows);
        const rows = limited?.(table.rows, skim, ({ length }) => length) ?? table.rows;
        return await inferClass({ ...table, rows }, name, options);
      } finally {
        await text.return();
      }
    },
    writeDocuments: (documents, options) => writeText(documents, tableLayout(usual, options)),
    readDefinitions: () => Promise.reject(noSchema()),
    writeDefinitions() {
      throw noSchema();
    },
  };
}
