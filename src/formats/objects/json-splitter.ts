/** Cuts a stream of JSON into documents: objects that follow one another, alone or in arrays. */
import { VarveError } from '../../common/errors.ts';
import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import type { JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import { MAX_DOCUMENT_LENGTH } from '../format.ts';

/** The most characters between two documents. Blanks compress so well that a small upload could be read for minutes. */
const MAX_GAP_LENGTH = 32 * 1024 * 1024;

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const QUOTE = 0x22;
const OPEN_ARRAY = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
/** Files that were joined may hold byte order marks, record separators and a DOS end mark. */
const BLANKS = ' \t\r\n\ufeff\x1e\x1a';

export interface JsonAtLine {
  readonly value: JsonObject;
  readonly line: number;
}

type Expecting = 'a document' | 'a document or ]' | 'a document after the comma' | 'a comma or ]';

export class JsonSplitter {
  #expecting: Expecting = 'a document';
  #line = 1;
  #isAfterReturn = false;
  #gap = 0;
  /** This field and those below describe the document that is being read. */
  #startLine = 0;
  #earlier = '';
  #depth = 0;
  #isInString = false;
  #isEscaped = false;

  /** Returns the documents that end in `text`. */
  push(text: string): JsonAtLine[] {
    const documents: JsonAtLine[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === CARRIAGE_RETURN || (code === LINE_FEED && !this.#isAfterReturn)) this.#line++;
      this.#isAfterReturn = code === CARRIAGE_RETURN;
      if (this.#depth === 0) {
        this.#between(text[at]!);
        start = at;
      } else if (this.#closes(code)) {
        documents.push(this.#parse(text.slice(start, at + 1)));
      }
    }
    if (this.#depth > 0) this.#keep(text.slice(start));
    return documents;
  }

  end(): void {
    // Parsing the unfinished document throws an error that says what it lacks.
    if (this.#depth > 0) this.#parse('');
    if (this.#expecting !== 'a document') this.#refuse('the end of the file');
  }

  #between(character: string): void {
    if (++this.#gap > MAX_GAP_LENGTH + 1) {
      const message = `Line ${this.#line}: there may be ${MAX_GAP_LENGTH} characters between two documents`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    if (character === ' ' || character === '\n' || BLANKS.includes(character)) return;
    const was = this.#expecting;
    if (character === '{' && was !== 'a comma or ]') {
      [this.#depth, this.#startLine, this.#gap] = [1, this.#line, 0];
      if (was !== 'a document') this.#expecting = 'a comma or ]';
    } else if (character === '[' && was === 'a document') {
      this.#expecting = 'a document or ]';
    } else if (character === ',' && was === 'a comma or ]') {
      this.#expecting = 'a document after the comma';
    } else if (character === ']' && was.endsWith(']')) {
      this.#expecting = 'a document';
    } else {
      this.#refuse(character === '/' ? 'a comment, which JSON does not allow' : show(character));
    }
  }

  #closes(code: number): boolean {
    if (this.#isInString) {
      // No string holds a line break, so a lost quote is reported at once.
      if (code === LINE_FEED) return true;
      this.#isInString = this.#isEscaped || code !== QUOTE;
      this.#isEscaped = !this.#isEscaped && code === BACKSLASH;
    } else if (code === QUOTE) {
      this.#isInString = true;
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      this.#depth++;
    } else if (code === CLOSE_OBJECT || code === CLOSE_ARRAY) {
      return --this.#depth === 0;
    }
    return false;
  }

  #keep(text: string): void {
    this.#earlier += text;
    if (this.#earlier.length <= MAX_DOCUMENT_LENGTH) return;
    const message = `The document at line ${this.#startLine} has more than ${MAX_DOCUMENT_LENGTH} characters`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  #parse(rest: string): JsonAtLine {
    const [text, line] = [this.#earlier + rest, this.#startLine];
    this.#earlier = '';
    requireParsable(text);
    try {
      return { value: parseJson(text) as JsonObject, line };
    } catch (error) {
      if (!(error instanceof VarveError)) throw error;
      const inFile = error.message.replace(
        /, at line (\d+), column \d+$/,
        (_all, inner: string) => `, at line ${line + Number(inner) - 1}`,
      );
      throw new VarveError(error.code, `In the document that starts at line ${line}: ${inFile}`);
    }
  }

  #refuse(found: string): never {
    const message = `Line ${this.#line}: expected ${this.#expecting}, got ${found}`;
    throw new VarveError('BAD_INPUT', message);
  }
}
