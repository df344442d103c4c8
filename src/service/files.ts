/** Documents into and out of files. */
import { VarveError } from '../common/errors.ts';
import { typePrefilter } from '../query/layer.ts';
import { typesNamed } from '../versioning/changes.ts';
import type { CommitView } from './commit-view.ts';
import { STORED } from './stored.ts';

export { decodeText } from '../formats/text.ts';
export {
  importDocuments,
  withoutCreating,
  type ImportProgress,
  type ImportRequest,
  type ImportResult,
} from './import/import-documents.ts';

export interface ExportOptions {
  readonly format: string;
  /** Only this class, with its descendants. */
  readonly type?: string;
  /** Starts a CSV or TSV file with a byte order mark, by which Excel knows that it is UTF-8. */
  readonly bom?: boolean;
}

/** The format called `name`, or else that of the path's extension. Formats are loaded on first use. */
export const formatOf = async (path: string, name: string | undefined) =>
  (await import('../formats/file.ts')).formatOf(path, name);

/** A workbook comes as bytes, and any other format as text. */
export async function* exportDocuments(
  view: CommitView,
  { format, type, bom }: ExportOptions,
): AsyncGenerator<string | Uint8Array> {
  const { requireFormat } = await import('../formats/catalog.ts');
  const writer = requireFormat(format);
  if (bom && (!writer.isTable || writer.isBinary))
    throw new VarveError('BAD_INPUT', `A byte order mark is for CSV and TSV, not ${writer.name}`);
  const { schema, source } = view[STORED];
  const types = type === undefined ? undefined : typesNamed(schema, type);
  if (types?.length === 0)
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(type)}`);
  async function* documents() {
    for await (const batch of source.layer.scan(types && typePrefilter(types))) yield* batch;
  }
  yield* writer.writeDocuments(documents(), { schema, type, bom });
}
