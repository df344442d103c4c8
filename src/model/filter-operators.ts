/**
 * The operators that test a field's value. GraphQL's filters and the library's `where` spell them as
 * here; HTTP templates and restrictions put `@` in front. `query/value-filter.ts` evaluates them.
 */

export interface FilterOperator {
  /** What a type must support for GraphQL to offer this operator on it. */
  readonly needs: 'equality' | 'order' | 'text';
  readonly description: string;
  readonly takesList?: true;
  /** With an empty list it passes every value, where the others pass none. */
  readonly passesWhenEmpty?: true;
}

export const OPERATORS = {
  eq: { needs: 'equality', description: 'Equals this.' },
  ne: { needs: 'equality', description: 'Has a value, other than this.' },
  in: { needs: 'equality', description: 'Equals one of these.', takesList: true },
  notIn: {
    needs: 'equality',
    description: 'Has a value, other than these.',
    takesList: true,
    passesWhenEmpty: true,
  },
  lt: { needs: 'order', description: 'Is less than this.' },
  le: { needs: 'order', description: 'Is at most this.' },
  gt: { needs: 'order', description: 'Is greater than this.' },
  ge: { needs: 'order', description: 'Is at least this.' },
  regex: { needs: 'text', description: 'Has a match of this regular expression, in RE2 syntax.' },
  startsWith: { needs: 'text', description: 'Starts with this.' },
  endsWith: { needs: 'text', description: 'Ends with this.' },
  contains: { needs: 'text', description: 'Contains this.' },
  allOfTerms: {
    needs: 'text',
    description: 'Contains each of these.',
    takesList: true,
    passesWhenEmpty: true,
  },
  anyOfTerms: { needs: 'text', description: 'Contains at least one of these.', takesList: true },
} satisfies Record<string, FilterOperator>;

export type OperatorName = keyof typeof OPERATORS;

export const FILTER_OPERATORS: Readonly<Record<OperatorName, FilterOperator>> = OPERATORS;

export const isOperator = (name: string): name is OperatorName => Object.hasOwn(OPERATORS, name);

/** The keys that a set of conditions may have: the operators, and the one that modifies them. */
export const CONDITION_KEYS: readonly string[] = [...Object.keys(OPERATORS), 'ignoreCase'];
