/** Parses SDL. graphql-js stops at the first error, so parsing starts again at the next definition. */
import { GraphQLError, parse, type DefinitionNode } from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import { requireRoom } from '../../common/memory.ts';
import { Faults } from './faults.ts';

/** A syntax tree keeps an object for each token, and one more for its location. */
const BYTES_PER_CHARACTER = 100;
const NEXT_DEFINITION =
  /^(?:type|interface|union|enum|scalar)[ \t]+\w+\s*(?:[{@=]|implements\b|$)/gm;
const LINE_END = /\r\n?|\n/;

/** What editors and web pages put in a text unasked, and GraphQL does not allow. */
const HINTS: readonly [character: RegExp, hint: string][] = [
  [/[“”„‘’']/, 'Text goes between straight double quotes'],
  [/[^\S\r\n\t ]/, 'Replace this special space by a plain one'],
  [/\//, 'A comment starts with #'],
  [/\\/, 'Write a backslash twice, or use """ for the quotes'],
  [/\p{L}(?<!\w)/u, 'A name has only ASCII letters, digits and _; @name(is: "…") stores another'],
  [/;/, 'Nothing needs to stand between fields'],
];

export function parseDefinitions(text: string): readonly DefinitionNode[] {
  requireWithin('sdlLength', text.length);
  requireRoom(text.length * BYTES_PER_CHARACTER);
  const faults = new Faults();
  let [rest, linesBefore] = [text, 0];
  for (;;) {
    const parsed = tryParse(rest);
    if (!(parsed instanceof GraphQLError)) {
      faults.requireNone();
      return parsed;
    }
    const [offset, { line, column }] = [parsed.positions![0]!, parsed.locations![0]!];
    const hint = HINTS.find(([character]) => character.test(rest[offset] ?? ''))?.[1];
    faults.add({ line: linesBefore + line, column }, [parsed.message, hint].join(' ').trim());
    NEXT_DEFINITION.lastIndex = Math.max(offset, 1);
    const next = NEXT_DEFINITION.exec(rest)?.index;
    if (next === undefined) faults.requireNone();
    linesBefore += rest.slice(0, next).split(LINE_END).length - 1;
    rest = rest.slice(next);
  }
}

function tryParse(text: string): readonly DefinitionNode[] | GraphQLError {
  try {
    return parse(text).definitions;
  } catch (error) {
    if (error instanceof GraphQLError) return error;
    if (error instanceof RangeError) throw new VarveError('BAD_INPUT', 'The SDL nests too deeply');
    throw error;
  }
}
