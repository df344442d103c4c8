/** Gathers what is wrong with a text of SDL, and gives each fault its line and column. */
import type { ASTNode } from 'graphql';
import { SchemaViolationError, type Violation } from '../../common/errors.ts';
import { misspeltName } from '../../model/nearest-name.ts';
import { MAX_VIOLATIONS, show } from '../../model/report.ts';

export type Position = NonNullable<Violation['location']>;

function positionOf({ loc }: ASTNode): Position {
  const { line, column } = loc!.startToken;
  return { line, column };
}

export const located = (violation: Violation, location: Position): Violation => ({
  ...violation,
  message: `${location.line}:${location.column}: ${violation.message}`,
  location,
});

export function suggestion(word: string, known: Iterable<string>): string {
  const meant = misspeltName(word, [...known]);
  return meant === undefined ? '' : `; did you mean ${meant}?`;
}

export class Faults {
  readonly #found: Violation[] = [];

  get count(): number {
    return this.#found.length;
  }

  /** Throws once there are more faults than anyone would read. */
  add(where: ASTNode | Position, message: string): undefined {
    const position = 'kind' in where ? positionOf(where) : where;
    this.#found.push(located({ code: 'invalid_sdl', path: [], message }, position));
    if (this.count >= MAX_VIOLATIONS) this.requireNone();
  }

  /** A faulty part is left out of its definition, so a violation on the same line may only follow from that. */
  addViolations(violations: readonly Violation[]): void {
    const lines = new Set(this.#found.map(({ location }) => location?.line));
    this.#found.push(...violations.filter(({ location }) => !lines.has(location?.line)));
  }

  /** Throws the faults in the order of the text. */
  requireNone(): void {
    if (this.#found.length === 0) return;
    const order = ({ location: a }: Violation, { location: b }: Violation) =>
      (a?.line ?? 0) - (b?.line ?? 0) || (a?.column ?? 0) - (b?.column ?? 0);
    throw new SchemaViolationError(this.#found.toSorted(order));
  }
}

/** Where the parts of one JSON definition were written. */
export class Places {
  readonly #whole: Position;
  readonly #parts: { path: readonly string[]; position: Position; names: readonly string[] }[] = [];

  constructor(whole: ASTNode) {
    this.#whole = positionOf(whole);
  }

  /** `names` tells apart several nodes that add to one list, since a violation quotes the name. */
  note(path: readonly string[], node: ASTNode, names: readonly string[] = []): void {
    this.#parts.push({ path, position: positionOf(node), names });
  }

  /** The place of the smallest part that holds the violation's path. */
  find({ path, message }: Violation): Position {
    const holders = this.#parts
      .filter((part) => part.path.every((step, at) => step === path[at]))
      .sort((a, b) => b.path.length - a.path.length);
    const quoted = holders.find(({ names }) => names.some((name) => message.endsWith(show(name))));
    return (quoted ?? holders[0])?.position ?? this.#whole;
  }
}
