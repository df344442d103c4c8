/** Operators that make ids, by the rules of the key strategies. */
import { hash } from 'node:crypto';
import { escapeFragment } from '../../model/escape.ts';
import { randomSuffix } from '../../model/ids.ts';
import { mapping, type Operator, type Operators } from '../operator.ts';
import { expand } from '../read-value.ts';
import { requireList, requireTextLength, textOf } from '../values/literals.ts';
import type { Term } from '../values/term.ts';

function generating(keys: readonly string[], suffix: (...keys: Term[]) => string): Operator {
  return (clause) =>
    mapping(['base', ...keys], 'uri', (base, ...values) => {
      const id = textOf(base) + suffix(...values);
      requireTextLength(id.length);
      return expand(clause.place.context, id, '@base');
    })(clause);
}

const joined = (keys: Term) => requireList(keys).map(textOf).map(escapeFragment).join('+');

export const KEYS: Operators = {
  LexicalKey: generating(['key_list'], joined),
  HashKey: generating(['key_list'], (keys) => hash('sha256', joined(keys))),
  RandomKey: generating([], randomSuffix),
};
