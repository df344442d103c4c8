/** What the sheets of a workbook share: their names, the epoch, the styles and the strings (ECMA-376, part 1). */
import { posix } from 'node:path';
import { type Archive, type Attributes, notAWorkbook, type XmlHandler } from './archive.ts';
import { type NumberReader, numberReader } from './number-formats.ts';
import { SharedStrings } from './shared-strings.ts';

export interface Sheet {
  readonly name: string;
  readonly path: string;
  readonly isHidden: boolean;
}

export interface Style {
  readonly readNumber: NumberReader;
  /** The text was typed after an apostrophe, so it is meant exactly. */
  readonly isQuoted: boolean;
}

export interface Workbook {
  readonly archive: Archive;
  readonly sheets: readonly Sheet[];
  readStyles(): Promise<Style[]>;
  readStrings(): Promise<SharedStrings>;
}

const isTrue = (value: string | undefined) => value === '1' || value === 'true';

export async function openWorkbook(archive: Archive): Promise<Workbook> {
  if (archive.has('content.xml'))
    throw notAWorkbook('it is an OpenDocument file (.ods); save it as .xlsx or CSV');
  const main = (await readRelations(archive, '')).find(({ type }) => type === 'officeDocument');
  if (!main?.path.endsWith('.xml')) throw notAWorkbook('it holds no sheets; save it as .xlsx');
  const relations = await readRelations(archive, main.path);
  const sheets: Sheet[] = [];
  let is1904 = false;
  await archive.parseWhole(main.path, {
    open(element, attributes) {
      if (element === 'workbookPr') is1904 ||= isTrue(attributes['date1904']);
      if (element !== 'sheet') return;
      const id = Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1];
      const { type, path } = relations.find((relation) => relation.id === id) ?? {};
      const { name = '', state = 'visible' } = attributes;
      if (type === 'worksheet') sheets.push({ name, path: path!, isHidden: state !== 'visible' });
    },
  });
  if (sheets.length === 0) throw notAWorkbook('it holds no sheets');

  async function parseRelated(type: string, handler: XmlHandler): Promise<void> {
    const path = relations.find((relation) => relation.type === type)?.path;
    if (path !== undefined && archive.has(path)) await archive.parseWhole(path, handler);
  }

  return {
    archive,
    sheets,
    async readStyles() {
      const patterns = new Map<string | undefined, string | undefined>();
      const formats: Attributes[] = [];
      let list: string | undefined;
      await parseRelated('styles', {
        open(element, attributes) {
          if (/^(?:numFmts|cellXfs|cellStyleXfs|dxfs)$/.test(element)) list = element;
          else if (element === 'xf' && list === 'cellXfs') formats.push(attributes);
          else if (element === 'numFmt' && list === 'numFmts')
            patterns.set(attributes['numFmtId'], attributes['formatCode']);
        },
      });
      return formats.map(({ numFmtId = '0', quotePrefix }) => ({
        readNumber: numberReader(patterns.get(numFmtId) ?? Number(numFmtId), is1904),
        isQuoted: isTrue(quotePrefix),
      }));
    },
    async readStrings() {
      const strings = new SharedStrings();
      const rich = new RichText();
      await parseRelated('sharedStrings', {
        open: (element) => rich.open(element),
        text: (text) => rich.text(text),
        close(element) {
          if (element === 'si') strings.add(rich.take());
          else rich.close(element);
        },
      });
      return strings;
    },
  };
}

async function readRelations(archive: Archive, owner: string) {
  const { dir, base } = posix.parse(owner);
  const relations: { id?: string; type: string; path: string }[] = [];
  await archive.parseWhole(posix.join(dir, '_rels', `${base}.rels`), {
    open(_element, { Id: id, Type = '', Target = '' }) {
      const path = posix.resolve('/', dir, Target).slice(1);
      relations.push({ id, type: posix.basename(Type), path });
    },
  });
  return relations;
}

/** Gathers the runs of one string, without the phonetic guides beside them. */
export class RichText {
  #text = '';
  #isInRun = false;
  #isInGuide = false;

  open(element: string): void {
    if (element === 'rPh') this.#isInGuide = true;
    this.#isInRun = (element === 't' || element === 'v') && !this.#isInGuide;
  }

  text(text: string): void {
    if (this.#isInRun) this.#text += text;
  }

  close(element: string): void {
    if (element === 'rPh') this.#isInGuide = false;
    this.#isInRun = false;
  }

  /** A character that XML cannot hold is written as `_xHHHH_`. */
  take(): string {
    const text = this.#text;
    this.#text = '';
    if (!text.includes('_x')) return text;
    return text.replace(/_x([\da-f]{4})_/gi, (_all, code: string) =>
      String.fromCharCode(parseInt(code, 16)),
    );
  }
}
