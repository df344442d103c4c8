/**
 * Collects what is wrong with one document or definition. Its id is often known only at the end,
 * so problems become violations in a second step.
 */
import type { Violation } from '../common/errors.ts';
import { printJson } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import { MAX_ID_BYTES } from './stored-iri.ts';

export type Step = string | number;

export interface Problem {
  readonly code: string;
  readonly path: readonly string[];
  readonly text: string;
  readonly detail?: Violation['detail'];
}

const CHARACTERS_IN_MESSAGE = 120;
const NAMES_IN_MESSAGE = 12;
/** Checking stops, between documents, once this many violations are known. */
export const MAX_VIOLATIONS = 1000;

export class Report {
  /** Where the walk is now. Walkers push and pop; it is copied only for a problem. */
  readonly path: Step[] = [];
  readonly problems: Problem[] = [];

  add(code: string, text: string, ...steps: readonly Step[]): undefined {
    const { problems } = this;
    // Those that will never be shown are only counted.
    if (problems.length >= MAX_VIOLATIONS) problems.push(problems.at(-1)!);
    else problems.push({ code, path: [...this.path, ...steps].map(String), text });
  }

  expected(code: string, expected: string, value: Json | undefined, ...steps: Step[]): undefined {
    this.add(code, `expected ${expected}, got ${show(value)}`, ...steps);
  }

  /** Gives the problem that was just added more facts. */
  explain(detail: Violation['detail']): void {
    this.problems.push({ ...this.problems.pop()!, detail });
  }

  within<Result>(step: Step, walk: () => Result): Result {
    this.path.push(step);
    const result = walk();
    this.path.pop();
    return result;
  }

  /** `input` is the document or definition as it was submitted. */
  violations(subject: string, documentId?: string, input?: Json): Violation[] {
    return this.problems
      .slice(0, MAX_VIOLATIONS)
      .map((problem) => toViolation(problem, subject, documentId, input));
  }
}

export function toViolation(
  problem: Problem,
  subject: string,
  documentId?: string,
  input?: Json,
): Violation {
  const { code, text } = problem;
  // A step too long to be a name is shortened, since every problem under it repeats it.
  const path = problem.path.map((step) => (step.length > MAX_ID_BYTES ? shorten(step) : step));
  const field = path.length > 0 ? `, field ${path.map(shorten).join('.')}` : '';
  const message = `${shorten(subject)}${field}: ${text}`;
  return {
    code,
    ...(documentId !== undefined && { documentId }),
    path,
    message,
    ...(input !== undefined && { detail: { ...problem.detail, document: input } }),
  };
}

export function show(value: Json | undefined): string {
  if (value === undefined) return 'nothing';
  return shorten(
    printJson(typeof value === 'string' ? value.slice(0, CHARACTERS_IN_MESSAGE) : value),
  );
}

export function listNames(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_IN_MESSAGE).map(shorten).join(', ');
  const hidden = names.length - NAMES_IN_MESSAGE;
  return hidden > 0 ? `${shown} and ${hidden} more` : shown;
}

function shorten(text: string): string {
  if (text.length <= CHARACTERS_IN_MESSAGE) return text;
  return `${text.slice(0, CHARACTERS_IN_MESSAGE).replace(/\p{Cs}$/u, '')}…`;
}
