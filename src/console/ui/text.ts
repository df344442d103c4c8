export const formatCount = (count: number): string => count.toLocaleString('en');

export const plural = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** `SOME_VALUE` as `Some value`. */
export const sentenceCase = (constant: string): string =>
  constant.charAt(0) + constant.slice(1).toLowerCase().replaceAll('_', ' ');

export const shortCommit = (id: string): string => id.slice(0, 8);

/** Shortens a commit's id, and leaves any other ref as it is. */
export const refLabel = (ref: string): string =>
  /^[\da-f]{40}$/.test(ref) ? shortCommit(ref) : ref;

export const subjectOf = (message: string): string =>
  message.trim().split('\n', 1)[0] || '(no message)';

export const bodyOf = (message: string): string => message.trim().replace(/^[^\n]*\n*/, '');

/** Decodes an id's percent escapes, for display only. */
export function readableId(id: string): string {
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}
