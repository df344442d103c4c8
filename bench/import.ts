/** Large files through `varve import`: its memory, with that of its worker, and the size of a sync's commit. */
import { once } from 'node:events';
import { createWriteStream, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';
import { count, duration, megabytes, table, verdict } from './measure.ts';
import { removeFolder, scratchFolder, scratchProcess } from './scratch.ts';
import { BUILD, IMPORT_SHARE, isWanted } from './settings.ts';

const MOST_BYTES = 512e6;
const WORKBOOK_ROWS = 500_000 * IMPORT_SHARE;
const JSON_BYTES = 1e9 * IMPORT_SHARE;
const SYNCED_ROWS = 1_000_000 * IMPORT_SHARE;
const CHANGED_ROWS = 10;
const TICKS_PER_SECOND = 100;
const WORDS = 'oak desk lamp with brass fittings and a linen shade for the small study'.split(' ');

const phrase = (seed: number, length: number) =>
  Array.from({ length }, (_, at) => WORDS[(seed * (at + 3) + at * at) % WORDS.length]).join(' ');

/** Joins the lines in batches, since a stream is slow with short chunks. */
function* lines(total: number, line: (at: number) => string, start = '', end = '') {
  yield start;
  for (let first = 0; first < total; first += 1000) {
    const length = Math.min(1000, total - first);
    yield Array.from({ length }, (_, at) => line(first + at)).join('');
  }
  yield end;
}

const save = (path: string, chunks: Iterable<string>) => pipeline(chunks, createWriteStream(path));

/** As Excel saves it: the texts are shared strings, and two in each row are unique. */
function saveWorkbook(path: string, rows: number) {
  const titles = ['id', 'sku', 'name', 'price', 'discount', 'added', 'active'];
  const shared = (value: string) => `<si><t>${value}</t></si>`;
  const cell = (at: number, row: number, [attributes, value]: [string, number]) =>
    `<c r="${'ABCDEFG'[at]}${row}"${attributes}><v>${value}</v></c>`;
  const rowOf = (row: number, cells: [string, number][]) =>
    `<row r="${row}">${cells.map((one, at) => cell(at, row, one)).join('')}</row>`;
  const header = rowOf(
    1,
    titles.map((_title, at) => [' t="s"', at]),
  );
  const product = (at: number) =>
    rowOf(at + 2, [
      ['', at],
      [' t="s"', titles.length + 2 * at],
      [' t="s"', titles.length + 2 * at + 1],
      ['', (at % 9973) / 100],
      [' s="2"', (at % 40) / 100],
      [' s="1"', 45_000 + (at % 700)],
      [' t="b"', at % 2],
    ]);
  const relation = (type: string, target: string) =>
    `<Relationship Id="${type}" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/${type}" Target="${target}"/>`;
  const parts = {
    '_rels/.rels': [
      `<Relationships>${relation('officeDocument', 'xl/workbook.xml')}</Relationships>`,
    ],
    'xl/_rels/workbook.xml.rels': [
      `<Relationships>${['worksheet', 'styles', 'sharedStrings'].map((type) => relation(type, `${type}.xml`)).join('')}</Relationships>`,
    ],
    'xl/workbook.xml': [
      '<workbook><sheets><sheet name="Products" r:id="worksheet"/></sheets></workbook>',
    ],
    'xl/styles.xml': [
      '<styleSheet><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="9"/></cellXfs></styleSheet>',
    ],
    'xl/worksheet.xml': lines(
      rows,
      product,
      `<worksheet><sheetData>${header}`,
      '</sheetData></worksheet>',
    ),
    'xl/sharedStrings.xml': lines(
      rows,
      (at) => shared(`SKU-${at}`) + shared(`${phrase(at, 5)} ${at}`),
      `<sst>${titles.map(shared).join('')}`,
      '</sst>',
    ),
  };
  const zip = new ZipFile();
  for (const [name, chunks] of Object.entries(parts))
    zip.addReadStream(Readable.from(chunks), name, { compressionLevel: 1 });
  zip.end();
  return pipeline(zip.outputStream, createWriteStream(path));
}

const order = (at: number) =>
  JSON.stringify({
    id: 10_000_000 + at,
    placed: new Date(1.7e12 + at * 7000).toISOString(),
    total: (at % 99_991) / 100,
    customer: { name: `Customer ${at % 50_000}`, city: WORDS[at % WORDS.length] },
    tags: [phrase(at, 1), phrase(at + 1, 1)],
    coupon: at % 3 === 0 ? `C${at}` : null,
    remark: phrase(at, 100).slice(0, 330),
  });

/** Returns the number of objects. */
async function saveJson(path: string, bytes: number): Promise<number> {
  let [objects, size] = [0, 0];
  function* chunks() {
    while (size < bytes) {
      const chunk =
        (objects === 0 ? '[' : ',') +
        Array.from({ length: 1000 }, () => order(objects++)).join(',\n');
      size += chunk.length;
      yield chunk;
    }
    yield ']';
  }
  await save(path, chunks());
  return objects;
}

/** Empty once the process has gone. */
function readProc(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'utf8');
  } catch {
    return '';
  }
}

/** Runs the command. A process counts with its peak so far for as long as it lives, so no peak falls between two samples. */
async function varve(folder: string, ...words: string[]) {
  const args = [join(BUILD, 'cli/main.js'), ...words, '--json', '--data', join(folder, 'data')];
  const started = performance.now();
  const child = scratchProcess(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const ticks = new Map<string, number>();
  let peaks: number[] = [];
  let hadWorker = false;
  const timer = setInterval(() => {
    const workers = readProc(`${child.pid}/task/${child.pid}/children`).match(/\d+/g) ?? [];
    hadWorker ||= workers.length > 0;
    const now: number[] = [];
    for (const id of [String(child.pid), ...workers]) {
      const kilobytes = /VmHWM:\s+(\d+)/.exec(readProc(`${id}/status`))?.[1];
      const [user, system] = readProc(`${id}/stat`).split(') ').at(-1)!.split(' ').slice(11, 13);
      if (!kilobytes || !system) continue;
      now.push(1024 * Number(kilobytes));
      ticks.set(id, Number(user) + Number(system));
    }
    if (sum(now) > sum(peaks)) peaks = now;
  }, 50);
  const [output, [status]] = await Promise.all([text(child.stdout!), once(child, 'exit')]);
  clearInterval(timer);
  if (status !== 0) throw new Error(`varve ${words.join(' ')} failed: ${output}`);
  return {
    answer: JSON.parse(output),
    ms: performance.now() - started,
    processorMs: (1000 * sum([...ticks.values()])) / TICKS_PER_SECOND,
    peaks,
    hadWorker,
  };
}

const row = table(
  'Importing large files',
  'File',
  'Time',
  'Processor',
  'Memory',
  'Target',
  'Verdict',
);

async function measure(label: string, work: (folder: string) => Promise<void>): Promise<void> {
  if (!isWanted(label)) return;
  const folder = scratchFolder();
  await work(folder);
  removeFolder(folder);
}

function report(
  label: string,
  run: Awaited<ReturnType<typeof varve>>,
  target: string,
  isMet: boolean,
) {
  const memory = `${megabytes(sum(run.peaks))} (${run.peaks.map(megabytes).join(' + ')})`;
  row(label, duration(run.ms), duration(run.processorMs), memory, target, verdict(isMet));
}

const sum = (values: readonly number[]) => values.reduce((a, b) => a + b, 0);

async function importUnderCap(folder: string, path: string, label: string, documents: number) {
  const run = await varve(folder, 'import', 'shop', path);
  const isMeasured = run.hadWorker && run.answer.inserted === documents;
  const size = megabytes(statSync(path).size);
  report(
    `${label}, ${size}`,
    run,
    `under ${megabytes(MOST_BYTES)}`,
    isMeasured && sum(run.peaks) < MOST_BYTES,
  );
}

await measure('workbook', async (folder) => {
  const path = join(folder, 'products.xlsx');
  await saveWorkbook(path, WORKBOOK_ROWS);
  await importUnderCap(folder, path, `A workbook of ${count(WORKBOOK_ROWS)} rows`, WORKBOOK_ROWS);
});

await measure('json', async (folder) => {
  const path = join(folder, 'orders.json');
  const objects = await saveJson(path, JSON_BYTES);
  await importUnderCap(folder, path, `A JSON array of ${count(objects)} objects`, objects);
});

await measure('sync', async (folder) => {
  const path = join(folder, 'stock.csv');
  const version = (raise: number) => {
    const stock = (at: number) => (at % 97) + (at % (SYNCED_ROWS / CHANGED_ROWS) === 7 ? raise : 0);
    const line = (at: number) => `${at},${phrase(at, 3)},${(at % 9973) / 100},${stock(at)}\n`;
    return save(path, lines(SYNCED_ROWS, line, 'id,name,price,stock\n'));
  };
  await version(0);
  await varve(folder, 'import', 'shop', path);
  await version(1);
  const run = await varve(folder, 'import', 'shop', path, '--sync');
  const { answer: changes } = await varve(folder, 'diff', 'shop', 'main~1', 'main');
  const label = `\`--sync\` of ${count(SYNCED_ROWS)} rows with ${CHANGED_ROWS} changed`;
  const target = `a commit of ${CHANGED_ROWS} documents; it has ${changes.length}`;
  report(label, run, target, changes.length === CHANGED_ROWS);
});
