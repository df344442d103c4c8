/** Warnings travel in a header, since clients depend on the bodies of these routes. */
import type { ServerResponse } from 'node:http';

const WARNING = 'Varve-Warning';

/** A proxy refuses an answer whose headers pass 4 KB, so later warnings are left out. */
const ROOM = 2000;

export function addWarning(response: ServerResponse, message: string): void {
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const text = message.replace(/[^ -~]/g, escape);
  const used = String(response.getHeader(WARNING) ?? '').length;
  if (!response.headersSent && used + text.length <= ROOM) response.appendHeader(WARNING, text);
}
