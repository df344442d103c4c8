/** Operators on text. Positions and lengths count code points. */
import { XSD_DECIMAL } from '../../model/triples/triple.ts';
import { countCodePoints } from '../../json/text.ts';
import { cachedRegex } from '../../model/regex.ts';
import { withInputs } from '../goal.ts';
import type { Machine } from '../machine.ts';
import { bindAnswers, mapping, type Operators } from '../operator.ts';
import { similarity } from '../similarity.ts';
import {
  wrongOperand,
  requireList,
  requireLiteral,
  requireTextLength,
  requireWhole,
  text,
  textOf,
  whole,
} from '../values/literals.ts';
import { BYTES_PER_NEW_VALUE, isFree, resolve, type Term } from '../values/term.ts';

const BYTES_PER_CODE_POINT = 40;
const PIECES_PER_PAUSE = 16;

function join(list: Term, separator: string): Term {
  const parts = requireList(list).map(textOf);
  requireTextLength(parts.reduce((length, part) => length + part.length + separator.length, 0));
  return text(parts.join(separator));
}

async function split(string: string, pattern: string, { budget }: Machine): Promise<Term[]> {
  const matcher = cachedRegex(pattern).matcher(string);
  const pieces = [];
  let from = 0;
  while (matcher.find()) {
    // A split costs time and memory rather than steps. Each search may read the rest of the text.
    if (pieces.length % PIECES_PER_PAUSE === 0) await budget.step(0);
    const [start, end] = [matcher.start(), matcher.end()];
    if (start === end && (start === from || start === string.length)) continue;
    budget.hold(BYTES_PER_NEW_VALUE);
    pieces.push(string.slice(from, start));
    from = end;
  }
  budget.release(pieces.length * BYTES_PER_NEW_VALUE);
  return [...pieces, string.slice(from)].map(text);
}

/**
 * Yields candidates as `[before, length, after, substring]`. The caller drops those that do not
 * fit.
 */
function* splits(string: string, [before, length, after, part]: readonly (Term | undefined)[]) {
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
  Split(clause) {
    const inputs = [clause.value('string'), clause.value('pattern')];
    const list = clause.value('list');
    return withInputs(inputs, async ([string, pattern], next) => {
      const pieces = await split(textOf(string!), textOf(pattern!), clause.machine);
      return bindAnswers(clause, [list], [[pieces]], next);
    });
  },

  Upper: mapping(['mixed'], 'upper', (mixed) => text(textOf(mixed).toUpperCase())),
  Lower: mapping(['mixed'], 'lower', (mixed) => text(textOf(mixed).toLowerCase())),
  Trim: mapping(['untrimmed'], 'trimmed', (untrimmed) => text(textOf(untrimmed).trim())),

  Pad: mapping(['string', 'char', 'times'], 'result', (string, char, times) => {
    if (countCodePoints(textOf(char)) !== 1) throw wrongOperand('one character to pad with', char);
    const lacking = Math.max(0, requireWhole(times) - countCodePoints(textOf(string)));
    requireTextLength(lacking);
    return text(textOf(string) + textOf(char).repeat(lacking));
  }),

  Like(clause) {
    const inputs = [clause.value('left'), clause.value('right')];
    const output = clause.optional('similarity');
    const { machine } = clause;
    return withInputs(inputs, async (values, next) => {
      const [left, right] = values.map(textOf) as [string, string];
      const bytes = BYTES_PER_CODE_POINT * (left.length + right.length);
      const found = await machine.withMemory(bytes, () => similarity(left, right, machine.step));
      const score = requireLiteral(found, XSD_DECIMAL);
      return bindAnswers(clause, output ? [output] : [], [[score]], next);
    });
  },

  Regexp(clause) {
    const inputs = [clause.value('pattern'), clause.value('string')];
    const result = clause.optional('result');
    return withInputs(inputs, ([pattern, string], next) => {
      const matcher = cachedRegex(textOf(pattern!)).matcher(textOf(string!));
      const groups = () =>
        Array.from({ length: matcher.groupCount() + 1 }, (_, at) => text(matcher.group(at) ?? ''));
      return bindAnswers(clause, result ? [result] : [], matcher.find() ? [[groups()]] : [], next);
    });
  },

  Substring(clause) {
    const string = clause.value('string');
    const outputs = ['before', 'length', 'after', 'substring'].map((field) => clause.value(field));
    return withInputs([string], ([value], next) => {
      const known = outputs.map((output) => (isFree(output) ? undefined : resolve(output)));
      const content = textOf(value!);
      return clause.machine.withMemory(BYTES_PER_CODE_POINT * content.length, () =>
        bindAnswers(clause, outputs, splits(content, known), next),
      );
    });
  },
};
