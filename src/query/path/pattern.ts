/** A regular expression over edges. GraphQL paths and WOQL's `Path` both take this shape. */
export type PathPattern =
  | PathStep
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly PathPattern[] }
  | PathRepeat;

export interface PathStep {
  readonly kind: 'step';
  /** Undefined is any property. */
  readonly predicate?: string;
  readonly backward: boolean;
}

/** Both bounds are inclusive. */
export interface PathRepeat {
  readonly kind: 'repeat';
  readonly pattern: PathPattern;
  readonly min: number;
  readonly max: number;
}

export function stepsOf(pattern: PathPattern): PathStep[] {
  if (pattern.kind === 'step') return [pattern];
  return pattern.kind === 'repeat' ? stepsOf(pattern.pattern) : pattern.parts.flatMap(stepsOf);
}

/** Matches the same routes, walked from their other end. */
export function reversePattern(pattern: PathPattern): PathPattern {
  if (pattern.kind === 'step') return { ...pattern, backward: !pattern.backward };
  if (pattern.kind === 'repeat') return { ...pattern, pattern: reversePattern(pattern.pattern) };
  const parts = pattern.parts.map(reversePattern);
  return { kind: pattern.kind, parts: pattern.kind === 'sequence' ? parts.reverse() : parts };
}
