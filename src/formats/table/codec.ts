import { VarveError } from '../../errors.ts';
import type { Codec } from '../format.ts';
import { decodeText, writeText } from '../text.ts';
import { TableClasses } from './columns.ts';
import { inferClass } from './infer-class.ts';
import { openTable } from './open-table.ts';
import { TableReader } from './reader.ts';
import { tableLayout } from './writer.ts';

const noSchema = () => new VarveError('BAD_INPUT', 'A table cannot hold a schema; use JSON or RDF');

/** `usual` is the separator that it writes. It reads any. */
export function tableCodec(usual: string): Codec {
  return {
    async *readDocuments(content, options) {
      const classes = new TableClasses(options.schema, options.type);
      const isKnown = (title: string) => classes.isKnown(title);
      const text = decodeText(content, options);
      try {
        const table = await openTable(text, { ...options, usual, isKnown });
        yield* new TableReader(table, classes, options).records();
      } finally {
        await text.return();
      }
    },
    async inferClass(content, name, options = {}) {
      const text = decodeText(content, options);
      try {
        return await inferClass(await openTable(text, { ...options, usual }), name, options);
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
