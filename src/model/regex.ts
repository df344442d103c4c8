/**
 * A user's regular expression. RE2 takes time in proportion to the text times the compiled pattern,
 * and cannot be stopped, so that product is bounded.
 */
import { LRUCache } from 'lru-cache';
import { RE2JS } from 're2js';
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import { printJson } from '../json/print.ts';

export class Regex {
  readonly parts: number;
  readonly #compiled: RE2JS;

  constructor(pattern: string, ignoreCase = false) {
    requireWithin('regexLength', pattern.length);
    try {
      this.#compiled = RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
    } catch (cause) {
      const message = `The regex ${printJson(pattern)} is not valid: ${(cause as Error).message}`;
      throw new VarveError('BAD_INPUT', message, { cause });
    }
    this.parts = this.#compiled.programSize();
    requireWithin('regexParts', this.parts);
  }

  test(text: string): boolean {
    return this.#for(text).test(text);
  }

  matcher(text: string): ReturnType<RE2JS['matcher']> {
    return this.#for(text).matcher(text);
  }

  #for(text: string): RE2JS {
    requireWithin('regexWork', this.parts * text.length);
    return this.#compiled;
  }
}

const regexes = new LRUCache<string, Regex>({
  max: 64,
  memoMethod: (pattern) => new Regex(pattern),
});

export const cachedRegex = (pattern: string): Regex => regexes.memo(pattern);

/** What compiling one part costs a request's budget. */
export const STEPS_PER_REGEX_PART = 250;
