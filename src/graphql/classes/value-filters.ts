/** The filter types of fields that hold no documents, and how they are read. */
import type { Json } from '../../json/value.ts';
import { FILTER_OPERATORS, type FilterOperator } from '../../model/filter-operators.ts';
import type { Field } from '../../model/schema.ts';
import {
  allOf,
  NOTHING,
  STEPS_PER_REGEX_PART,
  valueFilter,
  type Filter,
  type Quantifier,
  type ValueFilter,
} from '../../service/selection.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineInput, type InputSpecs } from '../schema/generated.ts';
import { givenEntries, readIds, type Input } from './filter-input.ts';
import { leafTypeOf } from './values.ts';

type Needs = readonly FilterOperator['needs'][];

const EQUALITY: Needs = ['equality'];
const ORDER: Needs = [...EQUALITY, 'order'];
const TEXT: Needs = [...ORDER, 'text'];

export const IS_NULL: InputSpecs = {
  isNull: { type: 'Boolean', description: 'True: there is no value. False: there is one.' },
};

const ALL_MUST_HOLD = 'All of them must hold; one that is null is ignored.';

function operatorSpecs(offered: Needs, type: string): InputSpecs {
  const entries = Object.entries(FILTER_OPERATORS)
    .filter(([, { needs }]) => offered.includes(needs))
    .map(([name, { description, takesList }]) => [
      name,
      { type: takesList ? `[${type}!]` : type, description },
    ]);
  return { ...(Object.fromEntries(entries) as InputSpecs), ...IS_NULL };
}

/** The filter of one value, and the name that a filter of a collection of them has. */
export function valueFilterTypes(api: Api, { range }: Field): { one: string; many: string } {
  const define = (one: string, many: string, what: string, specs: () => InputSpecs) => {
    api.once(one, () => defineInput(api, one, `Conditions on ${what}. ${ALL_MUST_HOLD}`, specs()));
    return { one, many };
  };
  if (range.kind === 'foreign') {
    const many = api.lean
      ? api.names.addedType('CollectionIdFilter')
      : 'CollectionIdFilterInputObject';
    return define('IdFilter', many, 'a foreign id', () => ({
      _id: { type: 'ID', description: 'Is this id.' },
      _ids: { type: '[ID!]', description: 'Is one of these ids.' },
      ...IS_NULL,
    }));
  }
  if (range.kind === 'unit') {
    return define(api.own('UnitFilter'), api.own('CollectionUnitFilter'), 'a unit', () => IS_NULL);
  }
  if (range.kind === 'literal' && range.datatype.kind === 'file') {
    const [one, many] = [
      api.names.addedType('FileFilter'),
      api.names.addedType('CollectionFileFilter'),
    ];
    return define(one, many, 'the id of a file', () => operatorSpecs(EQUALITY, 'ID'));
  }
  const type = range.kind === 'json' ? 'String' : leafTypeOf(api.names, range);
  if (range.kind === 'enum') {
    return define(`${type}_Enum_Filter`, `${type}_Collection_Filter`, `a ${type}`, () =>
      operatorSpecs(EQUALITY, type),
    );
  }
  const named = (name: string) => (type === api.names.long ? api.names.addedType(name) : name);
  return define(
    named(`${type}Filter`),
    named(`Collection${type}Filter`),
    `a value of type ${type}`,
    () => {
      if (type !== 'String') return operatorSpecs(type === 'Boolean' ? EQUALITY : ORDER, type);
      const description = 'Whether the other conditions take upper and lower case as equal.';
      return { ...operatorSpecs(TEXT, type), ignoreCase: { type: 'Boolean', description } };
    },
  );
}

export function presence(field: Field, isPresent: boolean): Filter {
  const filter: Filter = { kind: 'present', field };
  return isPresent ? filter : { kind: 'not', filter };
}

/** For a field with one value. */
export function readValueFilter(field: Field, input: Input, context: RequestContext): Filter {
  const { isNull, hasOperator, conditions } = readConditions(input, context);
  return allOf(
    isNull === undefined ? undefined : presence(field, !isNull),
    hasOperator ? counted(valueFilter(field, 'some', conditions), context) : undefined,
  );
}

/** For the members of a collection, none of which is null. */
export function readMemberFilter(
  field: Field,
  quantifier: Quantifier,
  input: Input,
  context: RequestContext,
): Filter {
  const { isNull, conditions } = readConditions(input, context);
  if (!isNull) return counted(valueFilter(field, quantifier, conditions), context);
  return quantifier === 'some' ? NOTHING : presence(field, false);
}

function counted(filter: ValueFilter, { budget }: RequestContext): Filter {
  budget.charge('steps', (filter.regexParts ?? 0) * STEPS_PER_REGEX_PART, 'compiling regexes');
  return filter;
}

function readConditions(input: Input, context: RequestContext) {
  const { isNull, _id, _ids, ...operands } = Object.fromEntries(givenEntries(input));
  const ids = readIds(_id as string | undefined, _ids as string[] | undefined, context);
  const conditions = (ids ? { in: [...ids] } : operands) as Record<string, Json>;
  const hasOperator = Object.keys(conditions).some((key) => key !== 'ignoreCase');
  return { isNull: isNull as boolean | undefined, hasOperator, conditions };
}
