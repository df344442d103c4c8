/** Reading workbooks. This runs in the worker. */
import { VarveError } from '../../common/errors.ts';
import { listNames, show } from '../../model/report.ts';
import type { Row } from '../table/rows.ts';
import type { Job } from '../worker/job.ts';
import { Archive } from './archive.ts';
import { measureSheet, readSheetRows } from './sheet.ts';
import { openWorkbook, type Sheet, type Workbook } from './workbook.ts';

export interface SheetEntry {
  readonly name: string;
  readonly isHidden: boolean;
  readonly hasTable: boolean;
  /** As a cover sheet usually is. */
  readonly isOneColumn: boolean;
}

const SHARE_STEP = 0.005;

export async function listSheets(job: Job): Promise<void> {
  using archive = await Archive.open(job.content(), job.unpackedBytes);
  const workbook = await openWorkbook(archive);
  for (const sheet of workbook.sheets) {
    const { name, isHidden } = sheet;
    const entry: SheetEntry = { name, isHidden, ...(await measureSheet(workbook, sheet)) };
    await job.emit(entry);
  }
}

/** The sheet that the options name, or else the first that is not hidden. */
export async function* readSheet(job: Job): AsyncGenerator<Row[], void> {
  using archive = await Archive.open(job.content(), job.unpackedBytes);
  const workbook = await openWorkbook(archive);
  let told = 0;
  yield* readSheetRows(workbook, requireSheet(workbook, job.options.sheet), (share) => {
    if (share - told >= SHARE_STEP) job.onShare((told = share));
  });
}

function requireSheet({ sheets }: Workbook, wanted: string | undefined): Sheet {
  if (wanted === undefined) return sheets.find(({ isHidden }) => !isHidden) ?? sheets[0]!;
  const found =
    sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
    sheets[Number(wanted) - 1];
  if (found) return found;
  const names = listNames(sheets.map(({ name }) => show(name)));
  throw new VarveError('BAD_INPUT', `The workbook has no sheet ${show(wanted)}, only ${names}`);
}
