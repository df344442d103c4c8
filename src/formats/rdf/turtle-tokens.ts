/**
 * Cuts Turtle between its tokens.
 *
 * Given half a token, the parser waits for as much text again and then reads it all in one step.
 * So the triples after a long text would stall the process. It also reads a token in one step.
 */
import { VarveError } from '../../errors.ts';
import { requireMemoryIfLarge } from '../../memory.ts';

const MAX_BREAKS = 4_000_000;
/** The parser holds a piece of the text for each. */
const BYTES_PER_BREAK = 80;

const [QUOTE, APOSTROPHE, HASH, LESS, GREATER, BACKSLASH] = Buffer.from('"\'#<>\\');
const [SPACE, LINE_FEED, CARRIAGE_RETURN] = Buffer.from(' \n\r');
const DELIMITERS = new Uint8Array(0x80);
for (const code of Buffer.from(' \t\n,;()[]"\'#<')) DELIMITERS[code] = 1;

type Place = 'between' | 'opening quotes' | 'text' | 'long text' | 'IRI' | 'comment';

export class TokenCutter {
  #held = '';
  /** The line breaks and escapes in what is held. */
  #breaks = 0;
  #place: Place = 'between';
  #quote = 0;
  /** How many have come in a row. */
  #quotes = 0;
  #isEscaped = false;

  /** The text that can be parsed now. It ends at most one character into a token. */
  push(chunk: string): string {
    let cut = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (!this.#delimits(chunk.charCodeAt(at))) continue;
      if (this.#breaks > 0) this.#requireReadable();
      this.#breaks = 0;
      cut = at + 1;
    }
    this.#requireReadable();
    if (cut === 0) {
      this.#held += chunk;
      return '';
    }
    const whole = this.#held + chunk.slice(0, cut);
    this.#held = chunk.slice(cut);
    return whole;
  }

  end(): string {
    return this.#held;
  }

  #requireReadable(): void {
    requireMemoryIfLarge(this.#breaks * BYTES_PER_BREAK);
    if (this.#breaks <= MAX_BREAKS) return;
    const message = `A text in Turtle may have ${MAX_BREAKS} line breaks and escapes; is a quote not closed?`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  /** Whether every token before this character has ended. */
  #delimits(code: number): boolean {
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
      this.#breaks++;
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
    return code < DELIMITERS.length && DELIMITERS[code] === 1;
  }

  /** A token that is broken off counts too, so that the parser can say what is wrong. */
  #closes(code: number): boolean {
    const isLineEnd = code === LINE_FEED || code === CARRIAGE_RETURN;
    if (this.#place === 'long text') {
      if (isLineEnd) this.#breaks++;
      this.#quotes = code === this.#quote ? this.#quotes + 1 : 0;
      return this.#quotes === 3;
    }
    if (this.#place === 'IRI') return isLineEnd || code === GREATER || code === SPACE;
    return isLineEnd || (this.#place === 'text' && code === this.#quote);
  }
}
