/** Counts the triples of Turtle by where its terms stand, without reading them. */
import type { TripleCounter } from './count-ahead.ts';
import { isDelimiter, TurtleScanner } from './turtle-scanner.ts';

/** Of brackets. More than documents may nest, since a list can be written as nodes inside one another. */
export const MAX_DEPTH = 100_000;

const [SPACE, DOT, COLON, AT, CARET] = Buffer.from(' .:@^');

/** What the next term is. A directive ends with its IRI or text. */
type Role = 'subject' | 'predicate' | 'object' | 'member' | 'directive' | 'nothing';

const NEXT: Readonly<Record<Role, Role>> = {
  subject: 'predicate',
  predicate: 'object',
  object: 'nothing',
  member: 'member',
  directive: 'subject',
  nothing: 'nothing',
};

export class TurtleCounter implements TripleCounter {
  triples = 0;
  readonly #scanner = new TurtleScanner();
  #role: Role = 'subject';
  /** The role that follows each open bracket's end. */
  readonly #outer: Role[] = [];
  #isDatatypeNext = false;
  /** Of the word being read: a name, a number, a keyword or a literal's suffix. */
  #length = 0;
  #first = 0;
  #last = 0;
  #hasColon = false;

  push(chunk: string): void {
    // The parser refuses what nests deeper.
    for (let at = 0; at < chunk.length && this.#outer.length <= MAX_DEPTH; at++) {
      const code = chunk.charCodeAt(at);
      if (!this.#scanner.isBare(code)) continue;
      if (code > SPACE! && !isDelimiter(code)) {
        if (this.#length++ === 0) this.#first = code;
        this.#last = code;
        this.#hasColon ||= code === COLON;
        continue;
      }
      if (this.#length > 0) this.#endWord();
      if (code > SPACE!) this.#mark(chunk[at]!);
    }
  }

  #endWord(): void {
    const isSuffix = this.#first === AT || this.#first === CARET;
    const endsStatement = this.#last === DOT;
    if (this.#role === 'subject' && !this.#hasColon) this.#role = 'directive';
    else if (isSuffix) this.#isDatatypeNext = this.#last === CARET;
    else if (this.#role !== 'directive' && !(endsStatement && this.#length === 1)) this.#term();
    if (endsStatement) this.#role = 'subject';
    this.#length = 0;
    this.#hasColon = false;
  }

  #mark(character: string): void {
    if (character === ',') this.#role = 'object';
    else if (character === ';') this.#role = 'predicate';
    else if (character === ']' || character === ')') this.#role = this.#outer.pop() ?? 'nothing';
    else if (character !== '#') this.#term();
    if (character !== '[' && character !== '(') return;
    this.#outer.push(this.#role);
    this.#role = character === '[' ? 'predicate' : 'member';
  }

  #term(): void {
    if (this.#isDatatypeNext) return void (this.#isDatatypeNext = false);
    // A member has an rdf:first and an rdf:rest.
    this.triples += this.#role === 'member' ? 2 : Number(this.#role === 'object');
    this.#role = NEXT[this.#role];
  }
}
