import type { Json } from './value.ts';

/** Why a patch does not apply. The tree mirrors the value, and holds only the failing parts. */
export class Conflict {
  readonly tree: Json;

  constructor(tree: Json) {
    this.tree = tree;
  }
}

/** A side that is undefined stands for an absent key, and is left out. */
export function mismatch(expected: Json | undefined, found: Json | undefined): Conflict {
  const leaf: Record<string, Json> = { '@op': 'Conflict' };
  if (expected !== undefined) leaf['@expected'] = expected;
  if (found !== undefined) leaf['@found'] = found;
  return new Conflict(leaf);
}

/** The list, or its conflicts with `null` at the good positions. */
export function listOrConflict(elements: readonly (Json | Conflict)[]): readonly Json[] | Conflict {
  if (!elements.some((element) => element instanceof Conflict)) return elements as Json[];
  return new Conflict(
    elements.map((element) => (element instanceof Conflict ? element.tree : null)),
  );
}

/** What the patching of lists and tables needs to know about their elements. */
export interface ElementPatcher {
  patchElement(element: Json, patch: Json): Json | Conflict;
  matches(found: Json | undefined, expected: Json | undefined): boolean;
}
