/**
 * Cuts Turtle between its tokens.
 *
 * Given half a token, the parser waits for as much text again and then reads it all in one step.
 * So the triples after a long text would stall the process. It also reads a token in one step.
 */
import { VarveError } from '../../common/errors.ts';
import { requireRoom } from '../../common/memory.ts';
import { isDelimiter, TurtleScanner } from './turtle-scanner.ts';

const MAX_BREAKS = 4_000_000;
/** The parser holds a piece of the text for each. */
const BYTES_PER_BREAK = 80;

export class TokenCutter {
  #held = '';
  /** Its breaks are those of what is held. */
  readonly #scanner = new TurtleScanner();

  /** The text that can be parsed now. It ends at most one character into a token. */
  push(chunk: string): string {
    let cut = 0;
    for (let at = 0; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (!this.#scanner.isBare(code) || !isDelimiter(code)) continue;
      if (this.#scanner.breaks > 0) this.#requireReadable();
      this.#scanner.breaks = 0;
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
    requireRoom(this.#scanner.breaks * BYTES_PER_BREAK);
    if (this.#scanner.breaks <= MAX_BREAKS) return;
    const message = `A text in Turtle may have ${MAX_BREAKS} line breaks and escapes; is a quote not closed?`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
}
