/** Operators on text. Positions and lengths count code points. */
import { LRUCache } from 'lru-cache';
import { requireRoom } from '../../common/memory.ts';
import { XSD_DECIMAL } from '../../model/triples/triple.ts';
import { Regex } from '../../query/regex.ts';
import { tooMuch } from '../errors.ts';
import { answering, mapping, needing, type Operators } from '../goal.ts';
import { similarity } from '../similarity.ts';
import {
  misfit,
  requireList,
  requireLiteral,
  requireTextLength,
  requireWhole,
  text,
  textOf,
  whole,
} from '../values/literals.ts';
import { isFree, resolve, type Term } from '../values/term.ts';

const BYTES_PER_CODE_POINT = 40;
const MAX_PIECES = 500_000;
/** Each search for a separator may read all that is left of the text. */
const MAX_SPLIT_MS = 5000;

const regexes = new LRUCache<string, Regex>({
  max: 64,
  memoMethod: (pattern) => new Regex(pattern),
});

function countCodePoints(string: string): number {
  let count = 0;
  for (let at = 0; at < string.length; at += string.codePointAt(at)! > 0xffff ? 2 : 1) count++;
  return count;
}

function join(list: Term, separator: string): Term {
  const parts = requireList(list).map(textOf);
  requireTextLength(parts.reduce((length, part) => length + part.length + separator.length, 0));
  return text(parts.join(separator));
}

function split(string: string, pattern: string): Term[] {
  const matcher = regexes.memo(pattern).matcher(string);
  const pieces = [];
  const late = performance.now() + MAX_SPLIT_MS;
  let from = 0;
  while (matcher.find()) {
    if (pieces.length >= MAX_PIECES || performance.now() > late) {
      throw tooMuch(`A split may make ${MAX_PIECES} pieces, in ${MAX_SPLIT_MS} ms`);
    }
    const [start, end] = [matcher.start(), matcher.end()];
    if (start === end && (start === from || start === string.length)) continue;
    pieces.push(string.slice(from, start));
    from = end;
  }
  return [...pieces, string.slice(from)].map(text);
}

/** Each split as `[before, length, after, substring]`, among at least all those that fit. */
function* splits(string: string, [before, length, after, part]: readonly (Term | undefined)[]) {
  requireRoom(BYTES_PER_CODE_POINT * string.length);
  const characters = [...string];
  const total = characters.length;
  const [start, count, rest] = [before, length, after].map((one) =>
    one ? requireWhole(one) : undefined,
  );
  const size = part ? countCodePoints(textOf(part)) : count;
  const end = rest === undefined ? undefined : total - rest;
  const first = start ?? (size === undefined || end === undefined ? undefined : end - size);
  for (let from = Math.max(first ?? 0, 0); from <= Math.min(first ?? total, total); from++) {
    const only = size === undefined ? end : from + size;
    for (let to = Math.max(only ?? from, from); to <= Math.min(only ?? total, total); to++) {
      const found = characters.slice(from, to).join('');
      yield [
        whole(from),
        whole(to - from),
        whole(total - to),
        part && textOf(part) === found ? part : text(found),
      ];
    }
  }
}

export const STRINGS: Operators = {
  Concatenate: mapping(['list'], 'result', (list) => join(list, '')),
  Join: mapping(['list', 'separator'], 'result', (list, separator) =>
    join(list, textOf(separator)),
  ),
  Split: mapping(['string', 'pattern'], 'list', (string, pattern) =>
    split(textOf(string), textOf(pattern)),
  ),
  Upper: mapping(['mixed'], 'upper', (mixed) => text(textOf(mixed).toUpperCase())),
  Lower: mapping(['mixed'], 'lower', (mixed) => text(textOf(mixed).toLowerCase())),
  Trim: mapping(['untrimmed'], 'trimmed', (untrimmed) => text(textOf(untrimmed).trim())),

  Pad: mapping(['string', 'char', 'times'], 'result', (string, char, times) => {
    if (countCodePoints(textOf(char)) !== 1) throw misfit('one character to pad with', char);
    const lacking = Math.max(0, requireWhole(times) - countCodePoints(textOf(string)));
    requireTextLength(lacking);
    return text(textOf(string) + textOf(char).repeat(lacking));
  }),

  Like(clause) {
    const inputs = [clause.value('left'), clause.value('right')];
    const output = clause.optional('similarity');
    return needing(inputs, ([left, right], next) => {
      const score = requireLiteral(similarity(textOf(left!), textOf(right!)), XSD_DECIMAL);
      return answering(clause, output ? [output] : [], [[score]], next);
    });
  },

  Regexp(clause) {
    const inputs = [clause.value('pattern'), clause.value('string')];
    const result = clause.optional('result');
    return needing(inputs, ([pattern, string], next) => {
      const matcher = regexes.memo(textOf(pattern!)).matcher(textOf(string!));
      const groups = () =>
        Array.from({ length: matcher.groupCount() + 1 }, (_, at) => text(matcher.group(at) ?? ''));
      return answering(clause, result ? [result] : [], matcher.find() ? [[groups()]] : [], next);
    });
  },

  Substring(clause) {
    const string = clause.value('string');
    const outputs = ['before', 'length', 'after', 'substring'].map((field) => clause.value(field));
    return needing([string], ([value], next) => {
      const known = outputs.map((output) => (isFree(output) ? undefined : resolve(output)));
      return answering(clause, outputs, splits(textOf(value!), known), next);
    });
  },
};
