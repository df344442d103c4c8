/** Reads a JSON object that may be far larger than memory, because a list in it is. */
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import type { JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import { MAX_DOCUMENT_LENGTH } from '../format.ts';

// eslint-disable-next-line no-control-regex -- old programs end a file with Ctrl-Z
const BLANK = /^[\s\x1a]*$/;

/**
 * Separates the object from its outermost arrays. In the outline that is left, an array of objects
 * is `[{}]`, an empty one `[]`, and any other `[0]`.
 */
class Outliner {
  /** Whether anything but blanks follows the object. */
  hasMore = false;
  isFound = false;
  readonly #under: string | undefined;
  #outline = '';
  /** The key, as JSON, that is being read in each open object. */
  readonly #keys: string[] = [];
  #lastString = '';
  #isClosed = false;
  #arrayDepth = 0;
  #isWanted = false;
  #isAtFirstMember = false;
  #isInString = false;
  #isEscaped = false;

  constructor(under?: string) {
    this.#under = under;
  }

  /** Returns what `text` has of the wanted array. Of all else it returns only the line breaks. */
  push(text: string): string {
    let wanted = '';
    for (let at = 0; at < text.length && !this.hasMore;) {
      const [start, isInArray] = [at, this.#arrayDepth > 0];
      at = isInArray ? this.#skipArray(text, at) : this.#skipToArray(text, at);
      const piece = text.slice(start, at);
      if (this.#under === undefined && isInArray) continue;
      const breaks = isInArray && this.#isWanted ? '' : piece.replace(/[^\r\n]+/g, '');
      wanted += isInArray && this.#isWanted ? piece : breaks;
      if (isInArray) continue;
      this.#outline += piece;
      if (this.#arrayDepth > 0 && this.#isWanted) wanted += '[';
    }
    if (this.#outline.length <= MAX_DOCUMENT_LENGTH) return wanted;
    const message = `The document at line 1 has more than ${MAX_DOCUMENT_LENGTH} characters`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  /** Throws if the text round the arrays is no JSON. */
  end(): JsonObject {
    return parseJson(this.#outline) as JsonObject;
  }

  /** Returns the position after the `[`, or the end. */
  #skipToArray(text: string, from: number): number {
    if (this.#isClosed) {
      this.hasMore = !BLANK.test(text.slice(from));
      return text.length;
    }
    for (let at = from; at < text.length; at++) {
      const character = text[at]!;
      if (this.#isInString) {
        this.#lastString += character;
        this.#isInString = this.#isEscaped || character !== '"';
        this.#isEscaped = !this.#isEscaped && character === '\\';
      } else if (character === '"') {
        [this.#isInString, this.#lastString] = [true, character];
      } else if (character === '{') {
        this.#keys.push('""');
      } else if (character === ':' && this.#keys.length > 0) {
        this.#keys[this.#keys.length - 1] = this.#lastString;
      } else if (character === '}') {
        this.#keys.pop();
        if ((this.#isClosed = this.#keys.length === 0)) return at + 1;
      } else if (character === '[') {
        [this.#arrayDepth, this.#isAtFirstMember] = [1, true];
        this.#isWanted = this.#under !== undefined && this.#under === this.#path();
        this.isFound ||= this.#isWanted;
        return at + 1;
      }
    }
    return text.length;
  }

  #path(): string {
    return this.#keys.map((key) => parseJson(key) as string).join('.');
  }

  /** Returns the position after the array, or the end. */
  #skipArray(text: string, from: number): number {
    const first = this.#isAtFirstMember && /\S/.exec(text.slice(from))?.[0];
    if (first) {
      this.#outline += first === '{' ? '{}]' : first === ']' ? ']' : '0]';
      this.#isAtFirstMember = false;
    }
    for (let at = from; at < text.length; at++) {
      const character = text[at];
      if (this.#isInString) {
        this.#isInString = this.#isEscaped || character !== '"';
        this.#isEscaped = !this.#isEscaped && character === '\\';
      } else if (character === '"') {
        this.#isInString = true;
      } else if (character === '[') {
        this.#arrayDepth++;
      } else if (character === ']' && --this.#arrayDepth === 0) {
        return at + 1;
      }
    }
    return text.length;
  }
}

/** Undefined unless the text is one object. A fault in it is left for the reader of documents to name. */
export async function getOutline(chunks: AsyncIterable<string>): Promise<JsonObject | undefined> {
  const outliner = new Outliner();
  let isBlank = true;
  for await (const text of chunks) {
    if (isBlank && !/^\s*(?:\{|$)/.test(text)) return undefined;
    isBlank &&= BLANK.test(text);
    outliner.push(text);
    if (outliner.hasMore) return undefined;
  }
  try {
    return outliner.end();
  } catch (error) {
    if (error instanceof VarveError) return undefined;
    throw error;
  }
}

/** The text of the array at a dotted path, on the lines where the file has it. */
export async function* textUnder(chunks: AsyncIterable<string>, under: string) {
  const outliner = new Outliner(under);
  for await (const text of chunks) yield outliner.push(text);
  if (outliner.hasMore) {
    throw new VarveError(
      'BAD_INPUT',
      `The file goes on after the object that holds ${show(under)}`,
    );
  }
  if (!outliner.isFound) throw noListUnder(under);
  return outliner.end();
}

export const noListUnder = (under: string) =>
  new VarveError('BAD_INPUT', `The file has no list under the key ${show(under)}`);
