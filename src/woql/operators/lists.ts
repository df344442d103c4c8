/** Operators on lists, on sets (which are sorted lists) and on dictionaries. */
import { DEFAULT_CONTEXT } from '../../model/context.ts';
import { visitEach } from '../../query/triples/triple-source.ts';
import { wrongType } from '../errors.ts';
import { withInputs } from '../goal.ts';
import { bindAnswers, mapping, type Operator, type Operators } from '../operator.ts';
import {
  wrongOperand,
  opened,
  requireList,
  requireWhole,
  textOf,
  whole,
} from '../values/literals.ts';
import { compareStrictly, toSet } from '../values/order.ts';
import { isEdge } from '../values/render.ts';
import { Dictionary, isList, keyOf, Variable, type Term } from '../values/term.ts';

const WOQL = DEFAULT_CONTEXT.getIri('woql:')!;

function membership(element: string, collection: string, isOnce: boolean): Operator {
  return (clause) => {
    const { machine } = clause;
    const [member, list] = [clause.value(element), clause.value(collection)];
    return withInputs([list], async ([members], next) => {
      let [goesOn, isFound] = [true, false];
      const found = async () => ((isFound = true), (goesOn = await next()));
      await visitEach(
        requireList(members!),
        async (one) =>
          (await machine.attempt(() => machine.unify(member, one), found)) && !(isOnce && isFound),
      );
      return goesOn;
    });
  };
}

const keeping = (wanted: boolean) =>
  mapping(['list_a', 'list_b'], 'result', (a, b) => {
    const others = new Set(requireList(b).map(keyOf));
    return toSet(requireList(a).filter((member) => others.has(keyOf(member)) === wanted));
  });

const extreme = (sign: 1 | -1) =>
  mapping(['list'], 'result', (list) => {
    const members = requireList(list);
    if (members.length === 0) return undefined;
    return members.reduce((best, member) =>
      sign * compareStrictly(member, best) > 0 ? member : best,
    );
  });

export const LISTS: Operators = {
  Member: membership('member', 'list', false),
  SetMember: membership('element', 'set', true),
  Length: mapping(['list'], 'length', (list) => whole(requireList(list).length)),
  RangeMin: extreme(-1),
  RangeMax: extreme(1),
  ListToSet: mapping(['list'], 'set', (list) => toSet(requireList(list))),
  SetUnion: mapping(['list_a', 'list_b'], 'result', (a, b) =>
    toSet([...requireList(a), ...requireList(b)]),
  ),
  SetIntersection: keeping(true),
  SetDifference: keeping(false),

  Slice(clause) {
    const inputs = ['list', 'start', ...(clause.has('end') ? ['end'] : [])];
    return mapping(inputs, 'result', (list, ...bounds) => {
      const members = opened(list);
      return isList(members) ? members.slice(...bounds.map(requireWhole)) : undefined;
    })(clause);
  },

  Dot(clause) {
    const [document, field, value] = ['document', 'field', 'value'].map((name) =>
      clause.value(name),
    ) as [Term, Term, Term];
    if (field instanceof Variable) throw wrongType('a constant string as field', `v:${field.name}`);
    const key = textOf(field);
    // A client may send the field as a node, which has been expanded by now.
    const namespace = [WOQL, clause.place.context.base].find((one) => key.startsWith(one)) ?? '';
    const edgeKey = `woql:${key.slice(namespace.length)}`;
    return withInputs([document], ([given], next) => {
      const dictionary = opened(given!);
      if (!(dictionary instanceof Dictionary)) throw wrongOperand('a dictionary', dictionary);
      const { entries } = dictionary;
      const found = entries.get(key) ?? (isEdge(dictionary) ? entries.get(edgeKey) : undefined);
      return bindAnswers(clause, [value], found === undefined ? [] : [[found]], next);
    });
  },
};
