/** Refuses a query that is too large, before the parser, the validator or the executor pay for it. */
import {
  Kind,
  Lexer,
  print,
  Source,
  TokenKind,
  visit,
  type ArgumentNode,
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { printedLength } from '../../common/footprint.ts';
import { requireRoom } from '../../common/memory.ts';
import type { Budget } from '../../common/budget.ts';
import { limitExceeded } from '../../common/limits.ts';

/** What graphql-js's work costs, in steps of the budget. */
const STEPS = {
  /** Validation compares each two selections that share a place in the answer. */
  overlap: 500,
  /** The lexer takes any number of comments, and a text of any number of lines, as one token. */
  lineBreak: 50,
  /** A variable or a fragment is sent once, but is read each time that it is used. */
  repeatedCharacter: 0.75,
};
/** How many fields `__schema` counts as, since it can print every type. */
const SCHEMA_WEIGHT = 1000;
/** Memory for the syntax tree and the value together. An exponent may stand for a thousand digits. */
const [BYTES_PER_TOKEN, BYTES_PER_FLOAT, BYTES_PER_BREAK] = [400, 1500, 120];

const NESTING: Partial<Record<TokenKind, number>> = {
  [TokenKind.BRACE_L]: 1,
  [TokenKind.BRACKET_L]: 1,
  [TokenKind.BRACE_R]: -1,
  [TokenKind.BRACKET_R]: -1,
};

function countBreaks(query: string, budget: Budget): number {
  const breaks = /\r\n?|\n|\\[^]/g;
  const cause = 'the line breaks and escapes in a query; send long texts as variables';
  let count = 0;
  for (; breaks.test(query); count++) budget.charge('steps', STEPS.lineBreak, cause);
  return count;
}

/** Nesting is counted on the tokens, because a deep query would overflow the parser's stack. */
export function measureText(query: string, budget: Budget): void {
  const { limits } = budget;
  let bytes = countBreaks(query, budget) * BYTES_PER_BREAK;
  requireRoom(bytes);
  const lexer = new Lexer(new Source(query));
  for (let tokens = 1, depth = 0; lexer.advance().kind !== TokenKind.EOF; tokens++) {
    depth += NESTING[lexer.token.kind] ?? 0;
    if (depth > limits.jsonDepth) throw limitExceeded(limits, 'jsonDepth');
    if (tokens > limits.queryTokens) throw limitExceeded(limits, 'queryTokens');
    if (lexer.token.kind === TokenKind.NAME && lexer.token.value.length > limits.nameLength)
      throw limitExceeded(limits, 'nameLength');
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

/** How much of a query's arguments is read more than once, with its fragments written out. */
export interface Repeats {
  /** The characters that repeat earlier ones. */
  readonly length: number;
  /** The variables that are used more than once, and how many more times. */
  readonly variables: readonly (readonly [name: string, times: number])[];
}

const lengthOf = (argument: ArgumentNode) =>
  argument.loc ? argument.loc.end - argument.loc.start : print(argument).length;

function repeatsOf(fields: ReadonlyMap<FieldNode, number>): Repeats {
  const uses = new Map<string, number>();
  let length = 0;
  for (const [field, times] of fields) {
    for (const argument of field.arguments ?? []) {
      if (times > 1) length += (times - 1) * lengthOf(argument);
      visit(argument, {
        Variable: ({ name }) => void uses.set(name.value, (uses.get(name.value) ?? -1) + times),
      });
    }
  }
  return { length, variables: [...uses].filter(([, times]) => times > 0) };
}

export function chargeRepeats(
  repeats: Repeats,
  variables: Readonly<Record<string, unknown>>,
  budget: Budget,
): void {
  const cause = 'the characters of arguments that variables and fragments repeat';
  const charge = (length: number) =>
    budget.charge('steps', Math.floor(length * STEPS.repeatedCharacter), cause);
  charge(repeats.length);
  for (const [name, times] of repeats.variables) {
    charge(times * printedLength(variables[name], budget.left('steps') / STEPS.repeatedCharacter));
  }
}

/** Writes the fragments out. It stops at the first limit passed, so fragments that multiply cost little. */
export function measureDocument({ definitions }: DocumentNode, budget: Budget): Repeats {
  const { limits } = budget;
  const fragments = new Map<string, FragmentDefinitionNode>();
  for (const one of definitions) {
    if (one.kind === Kind.FRAGMENT_DEFINITION) fragments.set(one.name.value, one);
  }
  const reached = new Set<unknown>();
  const open = new Set<SelectionSetNode>();
  const withArguments = new Map<FieldNode, number>();
  let [fields, aliases] = [0, 0];

  function enter(place: Place, key: string, selection: SelectionNode): Place {
    const inner = place.below.getOrInsertComputed(key, emptyPlace);
    if (inner.selections.has(selection)) return inner;
    const overlaps = inner.selections.add(selection).size - 1;
    budget.charge('steps', overlaps * STEPS.overlap, 'pairs of selections that repeat one another');
    return inner;
  }

  function walk(set: SelectionSetNode | undefined, place: Place, depth: number): void {
    // Validation reports a cycle of fragments.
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
