/** Tells the bare characters of Turtle from those inside a text, an IRI or a comment. */
const [QUOTE, APOSTROPHE, HASH, LESS, GREATER, BACKSLASH] = Buffer.from('"\'#<>\\');
const [SPACE, LINE_FEED, CARRIAGE_RETURN] = Buffer.from(' \n\r');
const DELIMITERS = new Uint8Array(0x80);
for (const code of Buffer.from(' \t\n,;()[]"\'#<')) DELIMITERS[code] = 1;

/** Of a bare character: whether every token before it has ended. */
export const isDelimiter = (code: number): boolean =>
  code < DELIMITERS.length && DELIMITERS[code] === 1;

type Place = 'between' | 'opening quotes' | 'text' | 'long text' | 'IRI' | 'comment';

export class TurtleScanner {
  /** Escapes, and line breaks in texts. */
  breaks = 0;
  #place: Place = 'between';
  #quote = 0;
  /** How many have come in a row. */
  #quotes = 0;
  #isEscaped = false;

  /** Takes the next character. One that opens a text, an IRI or a comment is bare. */
  isBare(code: number): boolean {
    if (this.#place === 'opening quotes') {
      if (code === this.#quote) {
        if (++this.#quotes < 3) return false;
        this.#place = 'long text';
        this.#quotes = 0;
        return false;
      }
      this.#place = this.#quotes === 1 ? 'text' : 'between';
      this.#quotes = 0;
    }
    if (this.#isEscaped) return (this.#isEscaped = false);
    if (code === BACKSLASH && this.#place !== 'comment') {
      this.#isEscaped = true;
      this.#quotes = 0;
      this.breaks++;
      return false;
    }
    if (this.#place !== 'between') {
      if (this.#closes(code)) this.#place = 'between';
      return false;
    }
    if (code === QUOTE || code === APOSTROPHE) {
      this.#place = 'opening quotes';
      this.#quote = code;
      this.#quotes = 1;
    } else if (code === LESS) this.#place = 'IRI';
    else if (code === HASH) this.#place = 'comment';
    return true;
  }

  /** A token that is broken off counts too, so that the parser can say what is wrong. */
  #closes(code: number): boolean {
    const isLineEnd = code === LINE_FEED || code === CARRIAGE_RETURN;
    if (this.#place === 'long text') {
      if (isLineEnd) this.breaks++;
      this.#quotes = code === this.#quote ? this.#quotes + 1 : 0;
      return this.#quotes === 3;
    }
    if (this.#place === 'IRI') return isLineEnd || code === GREATER || code === SPACE;
    return isLineEnd || (this.#place === 'text' && code === this.#quote);
  }
}
