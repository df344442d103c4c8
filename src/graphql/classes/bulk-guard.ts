/** Refuses a bulk write whose filter has a null, unset or empty condition, since that matches too much. */
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';
import { FILTER_OPERATORS, isOperator } from '../../model/filter-operators.ts';
import type { Writing } from '../operation/mutate.ts';
import { writtenArgument } from '../operation/written.ts';

/** An empty list in one of these excludes nothing. In any other, it matches nothing. */
const passesWhenEmpty = (key: string) =>
  key === '_and' || (isOperator(key) && FILTER_OPERATORS[key].passesWhenEmpty);

export function requireDefiniteFilter({ context, info }: Writing): void {
  const flaw = findFlaw(writtenArgument('filter', context, info), ['filter'], false);
  if (!flaw) return;
  const name = info.fieldNodes[0]!.name.value;
  throw new VarveError(
    'BAD_INPUT',
    `${name} is refused, since ${flaw}. Give all: true to go ahead`,
  );
}

function findFlaw(value: unknown, path: string[], isNegated: boolean): string | undefined {
  const place = path.join('.');
  if (value === undefined || value === null) {
    return `${place} is ${value === null ? 'null' : 'not set'}`;
  }
  if (!Array.isArray(value) && !isJsonObject(value)) return undefined;
  const entries = Object.entries(value);
  if (Array.isArray(value) && value.length === 0) {
    return isNegated || passesWhenEmpty(path.at(-1)!) ? `${place} is empty` : undefined;
  }
  const isModifier = ([key, inner]: [string, unknown]) =>
    key === 'ignoreCase' && !isJsonObject(inner);
  if (entries.every(isModifier)) return `${place} has no condition`;
  for (const [key, inner] of entries) {
    const flaw = findFlaw(inner, [...path, key], isNegated || key === '_not');
    if (flaw) return flaw;
  }
  return undefined;
}
