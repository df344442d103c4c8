/** Refuses a query that is too large, before the parser, the validator or the executor pay for it. */
import {
  Kind,
  Lexer,
  Source,
  TokenKind,
  visit,
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { VarveError } from '../../errors.ts';
import { printedLength } from '../../json/footprint.ts';
import { requireMemoryIfLarge } from '../../memory.ts';
import { limitExceeded, type Limits } from '../limits.ts';

/** Validation compares each two selections that share a place in the answer. */
const MAX_OVERLAPS = 100_000;
/** A variable or a fragment costs its sender once, but us each time that it is used. */
const MAX_REPEATED_LENGTH = 64 * 1024 * 1024;
/** How many fields `__schema` counts as, since it can print every type. */
const SCHEMA_WEIGHT = 1000;
/** In the syntax tree, and as a value. An exponent may stand for a thousand digits. */
const [BYTES_PER_TOKEN, BYTES_PER_FLOAT] = [400, 1500];

const NESTING: Partial<Record<TokenKind, number>> = {
  [TokenKind.BRACE_L]: 1,
  [TokenKind.BRACKET_L]: 1,
  [TokenKind.BRACE_R]: -1,
  [TokenKind.BRACKET_R]: -1,
};

/** The parser recurses, so nesting is counted on the tokens. */
export function measureText(query: string, limits: Limits): void {
  const lexer = new Lexer(new Source(query));
  let bytes = 0;
  for (let tokens = 1, depth = 0; lexer.advance().kind !== TokenKind.EOF; tokens++) {
    depth += NESTING[lexer.token.kind] ?? 0;
    if (depth > limits.jsonDepth) throw limitExceeded(limits, 'jsonDepth');
    if (tokens > limits.queryTokens) throw limitExceeded(limits, 'queryTokens');
    bytes += lexer.token.kind === TokenKind.FLOAT ? BYTES_PER_FLOAT : BYTES_PER_TOKEN;
  }
  requireMemoryIfLarge(bytes);
}

/** One place in the answer, and the selections that fill it. */
interface Place {
  readonly selections: Set<SelectionNode>;
  readonly below: Map<string, Place>;
}

const emptyPlace = (): Place => ({ selections: new Set(), below: new Map() });

/** Of a query's arguments, with its fragments written out. */
export interface Repeats {
  /** The characters that repeat earlier ones. */
  readonly length: number;
  /** The variables that are used more than once, and how many more times. */
  readonly variables: readonly (readonly [name: string, times: number])[];
}

function repeatsOf(fields: ReadonlyMap<FieldNode, number>): Repeats {
  const uses = new Map<string, number>();
  let length = 0;
  for (const [field, times] of fields) {
    for (const argument of field.arguments ?? []) {
      length += (times - 1) * (argument.loc!.end - argument.loc!.start);
      visit(argument, {
        Variable: ({ name }) => void uses.set(name.value, (uses.get(name.value) ?? -1) + times),
      });
    }
  }
  return { length, variables: [...uses].filter(([, times]) => times > 0) };
}

export function measureRepeats(
  repeats: Repeats,
  variables: Readonly<Record<string, unknown>>,
): void {
  let { length } = repeats;
  for (const [name, times] of repeats.variables) {
    length += times * printedLength(variables[name], MAX_REPEATED_LENGTH);
  }
  if (length <= MAX_REPEATED_LENGTH) return;
  const message = `The limit is ${MAX_REPEATED_LENGTH} characters of arguments that variables and fragments repeat`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

/** Writes the fragments out, and stops at the first limit passed, so a bomb costs no more than that. */
export function measureDocument({ definitions }: DocumentNode, limits: Limits): Repeats {
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const one of definitions) {
    if (one.kind === Kind.FRAGMENT_DEFINITION) fragments.set(one.name.value, one);
  }
  const reached = new Set<unknown>();
  const open = new Set<SelectionSetNode>();
  const withArguments = new Map<FieldNode, number>();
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
        if (selection.arguments?.length)
          withArguments.set(selection, (withArguments.get(selection) ?? 0) + 1);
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
  return repeatsOf(withArguments);
}
