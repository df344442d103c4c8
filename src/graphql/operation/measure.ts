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
import { printedLength } from '../../common/footprint.ts';
import { requireRoom } from '../../common/memory.ts';
import { fixedLimit, limitExceeded, type Limits } from '../../common/limits.ts';

/** Validation compares each two selections that share a place in the answer. */
const MAX_OVERLAPS = 100_000;
/** A variable or a fragment costs its sender once, but us each time that it is used. */
const MAX_REPEATED_LENGTH = 64 * 1024 * 1024;
/** How many fields `__schema` counts as, since it can print every type. */
const SCHEMA_WEIGHT = 1000;
/** The lexer takes any number of comments, and a text of any number of pieces, in one step. */
const MAX_BREAKS = 1_000_000;
/** A name may be quoted in every error. */
const MAX_NAME_LENGTH = 20_000;
/** In the syntax tree, and as a value. An exponent may stand for a thousand digits. */
const [BYTES_PER_TOKEN, BYTES_PER_FLOAT, BYTES_PER_BREAK] = [400, 1500, 120];

const NESTING: Partial<Record<TokenKind, number>> = {
  [TokenKind.BRACE_L]: 1,
  [TokenKind.BRACKET_L]: 1,
  [TokenKind.BRACE_R]: -1,
  [TokenKind.BRACKET_R]: -1,
};

function countBreaks(query: string): number {
  const breaks = /\r\n?|\n|\\[^]/g;
  let count = 0;
  while (breaks.test(query)) {
    if (++count <= MAX_BREAKS) continue;
    throw fixedLimit(
      MAX_BREAKS,
      'line breaks and escapes in a query; send long texts as variables',
    );
  }
  return count;
}

/** The parser recurses, so nesting is counted on the tokens. */
export function measureText(query: string, limits: Limits): void {
  let bytes = countBreaks(query) * BYTES_PER_BREAK;
  requireRoom(bytes);
  const lexer = new Lexer(new Source(query));
  for (let tokens = 1, depth = 0; lexer.advance().kind !== TokenKind.EOF; tokens++) {
    depth += NESTING[lexer.token.kind] ?? 0;
    if (depth > limits.jsonDepth) throw limitExceeded(limits, 'jsonDepth');
    if (tokens > limits.queryTokens) throw limitExceeded(limits, 'queryTokens');
    if (lexer.token.kind === TokenKind.NAME && lexer.token.value.length > MAX_NAME_LENGTH)
      throw fixedLimit(MAX_NAME_LENGTH, 'characters in a name');
    bytes += lexer.token.kind === TokenKind.FLOAT ? BYTES_PER_FLOAT : BYTES_PER_TOKEN;
  }
  requireRoom(bytes);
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
  throw fixedLimit(
    MAX_REPEATED_LENGTH,
    'characters of arguments that variables and fragments repeat',
  );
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
    throw fixedLimit(MAX_OVERLAPS, 'pairs of selections that repeat one another');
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
