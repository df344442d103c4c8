/** Refuses a query that is too large, before the parser, the validator or the executor pay for it. */
import {
  Kind,
  Lexer,
  Source,
  TokenKind,
  type DocumentNode,
  type FragmentDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { VarveError } from '../../errors.ts';
import { limitExceeded, type Limits } from '../limits.ts';

/** Validation compares each two selections that share a place in the answer. */
export const MAX_OVERLAPS = 100_000;
/** How many fields `__schema` counts as, since it can print every type. */
const SCHEMA_WEIGHT = 1000;

const NESTING: Partial<Record<TokenKind, number>> = {
  [TokenKind.BRACE_L]: 1,
  [TokenKind.BRACKET_L]: 1,
  [TokenKind.BRACE_R]: -1,
  [TokenKind.BRACKET_R]: -1,
};

/** The parser recurses, so nesting is counted on the tokens. */
export function measureText(query: string, limits: Limits): void {
  const lexer = new Lexer(new Source(query));
  for (let tokens = 1, depth = 0; lexer.advance().kind !== TokenKind.EOF; tokens++) {
    depth += NESTING[lexer.token.kind] ?? 0;
    if (depth > limits.jsonDepth) throw limitExceeded(limits, 'jsonDepth');
    if (tokens > limits.queryTokens) throw limitExceeded(limits, 'queryTokens');
  }
}

/** One place in the answer, and the selections that fill it. */
interface Place {
  readonly selections: Set<SelectionNode>;
  readonly below: Map<string, Place>;
}

const emptyPlace = (): Place => ({ selections: new Set(), below: new Map() });

/** Writes the fragments out, and stops at the first limit passed, so a bomb costs no more than that. */
export function measureDocument({ definitions }: DocumentNode, limits: Limits): void {
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const one of definitions) {
    if (one.kind === Kind.FRAGMENT_DEFINITION) fragments.set(one.name.value, one);
  }
  const reached = new Set<unknown>();
  const open = new Set<SelectionSetNode>();
  let [fields, aliases, overlaps] = [0, 0, 0];

  function enter(place: Place, key: string, selection: SelectionNode): Place {
    const inner = place.below.get(key) ?? emptyPlace();
    place.below.set(key, inner);
    if (!inner.selections.has(selection)) overlaps += inner.selections.add(selection).size - 1;
    if (overlaps <= MAX_OVERLAPS) return inner;
    const message = `The limit is ${MAX_OVERLAPS} pairs of selections that repeat one another`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }

  function walk(set: SelectionSetNode | undefined, place: Place, depth: number): void {
    // A cycle is left for validation to name.
    if (!set || open.has(set)) return;
    if (open.add(set).size > limits.jsonDepth) throw limitExceeded(limits, 'jsonDepth');
    for (const selection of set.selections) {
      const isField = selection.kind === Kind.FIELD;
      fields += isField && selection.name.value === '__schema' ? SCHEMA_WEIGHT : 1;
      if (fields > limits.queryFields) throw limitExceeded(limits, 'queryFields');
      if (isField) {
        if (depth > limits.queryDepth) throw limitExceeded(limits, 'queryDepth');
        if (selection.alias && ++aliases > limits.aliases) throw limitExceeded(limits, 'aliases');
        const inner = enter(place, (selection.alias ?? selection.name).value, selection);
        walk(selection.selectionSet, inner, depth + 1);
      } else if (selection.kind === Kind.INLINE_FRAGMENT) {
        walk(selection.selectionSet, place, depth);
      } else {
        const fragment = fragments.get(selection.name.value);
        reached.add(fragment);
        enter(place, '...', selection);
        walk(fragment?.selectionSet, place, depth);
      }
    }
    open.delete(set);
  }

  for (const one of definitions) {
    if (one.kind === Kind.OPERATION_DEFINITION) walk(one.selectionSet, emptyPlace(), 1);
  }
  for (const one of definitions) {
    const isUnused = one.kind === Kind.FRAGMENT_DEFINITION && !reached.has(one);
    if (isUnused) walk(one.selectionSet, emptyPlace(), 1);
  }
}
