/** Which branches a policy is about: `main`, `drafts/*`, `{user}/*` or `{claims.tenant}/*`. */
import { getClaim, getName, type Subject } from './subject.ts';

/** The parts between its stars. In each, the odd items are names of variables. */
export type BranchPattern = readonly (readonly string[])[];

const VARIABLE = /\{(user|claims\.[^{}]+)\}/;

/** Undefined if it is empty, or has a brace that is no variable. */
export function readPattern(text: string): BranchPattern | undefined {
  const parts = text.split('*').map((part) => part.split(VARIABLE));
  return text === '' || parts.flat().some((item) => /[{}]/.test(item)) ? undefined : parts;
}

export function matchesBranch(pattern: BranchPattern, subject: Subject, branch: string): boolean {
  let at = 0;
  for (const [index, items] of pattern.entries()) {
    const texts = items.map((item, place) => (place % 2 ? valueOf(item, subject) : item));
    if (texts.includes(undefined)) return false;
    const text = texts.join('');
    const isLast = index === pattern.length - 1;
    const start = index === 0 ? 0 : isLast ? branch.length - text.length : branch.indexOf(text, at);
    if (start < at || !branch.startsWith(text, start)) return false;
    at = start + text.length;
  }
  return at === branch.length;
}

/** A value with a slash would reach into the branches of whoever has its first part, so it has none. */
function valueOf(variable: string, subject: Subject): string | undefined {
  const value =
    variable === 'user' ? getName(subject) : getClaim(subject, [variable.slice('claims.'.length)]);
  const text = Number.isSafeInteger(value) ? `${value as number}` : value;
  return typeof text === 'string' && /^[^/*]+$/.test(text) ? text : undefined;
}
