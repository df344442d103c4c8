/** What a file may be called, and which type it may claim. Both end up in HTTP headers. */
import { MIMEType } from 'node:util';
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import { show } from '../model/report.ts';
import type { FileLabel } from '../tree/file-nodes.ts';

/** Returns the label with its type in canonical spelling. */
export function readFileLabel({ name, type }: FileLabel): FileLabel {
  if (typeof name !== 'string' || !/^\P{Control}+$/u.test(name) || !name.isWellFormed()) {
    const message = `A file needs a name without control characters, but has ${show(name)}`;
    throw new VarveError('BAD_INPUT', message);
  }
  requireWithin('fileLabel', Math.max(name.length, String(type).length));
  try {
    return { name, type: String(new MIMEType(type)) };
  } catch (cause) {
    const message = `A file's type must be a media type such as image/png, not ${show(type)}`;
    throw new VarveError('BAD_INPUT', message, { cause });
  }
}
