/**
 * Reads RFC 8259 JSON without rounding numbers, and says where it is malformed.
 * Slower than `JSON.parse`, so it only sees what that cannot read faithfully.
 */
import { type ErrorCode, VarveError } from '../common/errors.ts';
import { requireNumber } from './number.ts';
import { type Json, setOwn } from './value.ts';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
// eslint-disable-next-line no-control-regex -- a string may not hold control characters
const PLAIN_TEXT = /[^"\\\u0000-\u001f]*/y;
const WORD_CHARACTER = /[\w.+-]/;
const LITERALS = [
  ['true', true],
  ['false', false],
  ['null', null],
] as const;
/** V8 copies shorter slices; a longer one would keep the whole input alive. */
const SHARED_SLICE_LENGTH = 13;

/** An array or object whose end has not been read. */
interface Open {
  readonly container: Json[] | Record<string, Json>;
  key: string;
}

export class ExactReader {
  /** The next character to read. */
  position = 0;
  readonly #text: string;
  readonly #maxDepth: number;

  constructor(text: string, maxDepth: number) {
    this.#text = text;
    this.#maxDepth = maxDepth;
  }

  /** Moves past white space, and returns the next character if there is one. */
  peek(): string | undefined {
    for (; this.position < this.#text.length; this.position++) {
      const next = this.#text[this.position];
      if (next !== ' ' && next !== '\n' && next !== '\r' && next !== '\t') return next;
    }
    return undefined;
  }

  /** Reads a value that nothing but white space follows. */
  readLastValue(): Json {
    const value = this.readValue();
    return this.peek() === undefined ? value : this.#expected('the end of the text');
  }

  // Keeps its own stack, so that no depth overflows the call stack.
  readValue(): Json {
    const stack: Open[] = [];
    for (;;) {
      let value = this.#readStart(stack);
      while (value !== undefined) {
        const open = stack.at(-1);
        if (!open) return value;
        value = this.#addMember(open, value) ? stack.pop()!.container : undefined;
      }
    }
  }

  /** Returns a whole value, or opens a container that has members. */
  #readStart(stack: Open[]): Json | undefined {
    const next = this.peek();
    if (next === '"') return this.#readString();
    if (next !== '[' && next !== '{') return this.#readWord();
    if (stack.length >= this.#maxDepth) {
      this.#fail('LIMIT_EXCEEDED', `JSON is nested more than ${this.#maxDepth} levels deep`);
    }
    this.position++;
    const isArray = next === '[';
    const container = isArray ? [] : {};
    if (this.#take(isArray ? ']' : '}')) return container;
    stack.push({ container, key: isArray ? '' : this.#readKey() });
    return undefined;
  }

  /** Returns whether `member` was the last. */
  #addMember(open: Open, member: Json): boolean {
    const { container } = open;
    const isArray = Array.isArray(container);
    if (isArray) container.push(member);
    else setOwn(container, open.key, member);
    if (this.#take(',')) {
      if (!isArray) open.key = this.#readKey();
      return false;
    }
    const closer = isArray ? ']' : '}';
    return this.#take(closer) || this.#expected(`"," or "${closer}"`);
  }

  #readKey(): string {
    if (this.peek() !== '"') this.#expected('a key in double quotes');
    const key = this.#readString();
    return this.#take(':') ? key : this.#expected('":"');
  }

  #readString(): string {
    const start = this.position++;
    let escaped = false;
    for (this.#skip(PLAIN_TEXT); this.#text[this.position] === '\\'; this.#skip(PLAIN_TEXT)) {
      escaped = true;
      if (this.#skip(ESCAPE)) continue;
      this.position++;
      this.#expected('an escape such as \\n or \\u00e9');
    }
    if (this.#text[this.position] !== '"') this.#expected('the closing quote of a string');
    const end = this.position++;
    return escaped || end - start > SHARED_SLICE_LENGTH
      ? (JSON.parse(this.#text.slice(start, end + 1)) as string)
      : this.#text.slice(start + 1, end);
  }

  #readWord(): Json {
    const value = this.#readNumber() ?? this.#readLiteral();
    // Otherwise a sequence would take `01` or `truenull` for two values.
    if (WORD_CHARACTER.test(this.#text.charAt(this.position))) this.#expected('the value to end');
    return value;
  }

  #readNumber(): Json | undefined {
    const start = this.position;
    if (!this.#skip(NUMBER)) return undefined;
    try {
      return requireNumber(this.#text.slice(start, this.position));
    } catch (error) {
      if (!(error instanceof VarveError)) throw error;
      this.position = start;
      return this.#fail(error.code, error.message);
    }
  }

  #readLiteral(): Json {
    const literal = LITERALS.find(([word]) => this.#text.startsWith(word, this.position));
    if (!literal) return this.#expected('a value');
    this.position += literal[0].length;
    return literal[1];
  }

  #take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.position++;
    return true;
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.#text)) return false;
    this.position = pattern.lastIndex;
    return true;
  }

  #expected(what: string): never {
    const point = this.#text.codePointAt(this.position);
    const found =
      point === undefined ? 'the end of the text' : JSON.stringify(String.fromCodePoint(point));
    return this.#fail('BAD_INPUT', `Invalid JSON: expected ${what} but found ${found}`);
  }

  #fail(code: ErrorCode, message: string): never {
    let line = 1;
    let lineStart = 0;
    for (;;) {
      const lineEnd = this.#text.indexOf('\n', lineStart);
      if (lineEnd < 0 || lineEnd >= this.position) break;
      line++;
      lineStart = lineEnd + 1;
    }
    const column = this.position - lineStart + 1;
    throw new VarveError(code, `${message}, at line ${line}, column ${column}`);
  }
}
