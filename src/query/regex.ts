/**
 * A user's regular expression. RE2 takes time in proportion to the text times the compiled pattern,
 * and cannot be stopped, so that product is bounded.
 */
import { RE2JS } from 're2js';
import { VarveError } from '../common/errors.ts';
import { printJson } from '../json/print.ts';

const MAX_LENGTH = 1000;
const MAX_INSTRUCTIONS = 5000;
const MAX_STEPS = 500_000_000;

const tooMuch = (message: string) => new VarveError('LIMIT_EXCEEDED', message);

/**
 * The most parts in all regexes of one template, or of a schema's restrictions. They are compiled
 * without a pause, and kept in memory.
 */
export const MAX_PARTS_IN_ALL = 200_000;

export class Regex {
  readonly parts: number;
  readonly #compiled: RE2JS;
  readonly #longestText: number;

  constructor(pattern: string, ignoreCase = false) {
    if (pattern.length > MAX_LENGTH) throw tooMuch(`A regex may have ${MAX_LENGTH} characters`);
    try {
      this.#compiled = RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    } catch (cause) {
      const message = `The regex ${printJson(pattern)} is not valid: ${(cause as Error).message}`;
      throw new VarveError('BAD_INPUT', message, { cause });
    }
    const size = (this.parts = this.#compiled.programSize());
    if (size > MAX_INSTRUCTIONS) {
      throw tooMuch(`A regex may have ${MAX_INSTRUCTIONS} parts, with its repetitions written out`);
    }
    this.#longestText = Math.floor(MAX_STEPS / size);
  }

  test(text: string): boolean {
    return this.#for(text).test(text);
  }

  matcher(text: string): ReturnType<RE2JS['matcher']> {
    return this.#for(text).matcher(text);
  }

  #for(text: string): RE2JS {
    if (text.length <= this.#longestText) return this.#compiled;
    throw tooMuch(`A regex of this size may be tried on ${this.#longestText} characters`);
  }
}

/** What compiling one part costs a request's budget. */
export const STEPS_PER_REGEX_PART = 250;
