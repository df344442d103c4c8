/**
 * Reads the text of a path.
 *
 *   sequence = choice ("," choice)*
 *   choice   = repeat ("|" repeat)*
 *   repeat   = atom ["+" | "*" | "{" n "," m "}"]
 *   atom     = "(" sequence ")" | "<" name | name [">"]
 */
import { VarveError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import { show } from '../../model/report.ts';
import type { PathPattern } from './pattern.ts';

const SPACE = /\s*/y;
const COUNT = /\d+/y;
/** Only a full IRI may hold dots and the like: elsewhere a dot is any property. */
const NAME = /\p{L}[\p{L}\p{N}.-]*:\/\/[^\s,|()<>{}*+]+|[\p{L}\p{M}\p{N}:/_-]+|\./uy;

export function parsePath(text: string): PathPattern {
  requireWithin('pathLength', text.length);
  return new PathParser(text).whole();
}

class PathParser {
  readonly #text: string;
  #at = 0;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
  }

  whole(): PathPattern {
    const pattern = this.#sequence();
    this.#match(SPACE);
    return this.#at === this.#text.length ? pattern : this.#expected('"," or "|" or the end');
  }

  #sequence(): PathPattern {
    return this.#list('sequence', ',', () => this.#list('choice', '|', () => this.#repeat()));
  }

  #list(kind: 'sequence' | 'choice', separator: string, read: () => PathPattern): PathPattern {
    const parts = [read()];
    while (this.#take(separator)) parts.push(read());
    return parts.length === 1 ? parts[0]! : { kind, parts };
  }

  #repeat(): PathPattern {
    const pattern = this.#atom();
    if (this.#take('+')) return { kind: 'repeat', pattern, min: 1, max: Infinity };
    if (this.#take('*')) return { kind: 'repeat', pattern, min: 0, max: Infinity };
    if (!this.#take('{')) return pattern;
    const [min, end] = [this.#count(','), this.#count('}')];
    // As in TerminusDB, the upper bound is exclusive, and a bound of 0 stays at the start.
    if (end === 0) return { kind: 'repeat', pattern, min: 0, max: 0 };
    return { kind: 'repeat', pattern, min, max: end - 1 };
  }

  #atom(): PathPattern {
    if (this.#take('(')) {
      requireWithin('pathNesting', ++this.#depth);
      const pattern = this.#sequence();
      this.#depth--;
      return this.#take(')') ? pattern : this.#expected('")"');
    }
    const backward = this.#take('<');
    this.#match(SPACE);
    const name = this.#match(NAME) ?? this.#expected('a property name or "."');
    if (!backward) this.#take('>');
    return { kind: 'step', predicate: name === '.' ? undefined : name, backward };
  }

  #count(closing: string): number {
    this.#match(SPACE);
    const digits = this.#match(COUNT) ?? this.#expected('a whole number');
    return this.#take(closing) ? Number(digits) : this.#expected(`"${closing}"`);
  }

  #take(symbol: string): boolean {
    this.#match(SPACE);
    const isNext = this.#text[this.#at] === symbol;
    if (isNext) this.#at++;
    return isNext;
  }

  #match(token: RegExp): string | undefined {
    token.lastIndex = this.#at;
    const text = token.exec(this.#text)?.[0];
    this.#at += text?.length ?? 0;
    return text;
  }

  #expected(what: string): never {
    const rest = this.#text.slice(this.#at);
    const found = rest === '' ? 'it ends' : `found ${show(rest)}`;
    throw new VarveError(
      'BAD_INPUT',
      `The path ${show(this.#text)} is not valid: expected ${what} at character ${this.#at + 1}, but ${found}`,
    );
  }
}
