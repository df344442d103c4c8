/** Matches a very long host. The URL parser takes quadratic time on one, and cannot be paused. */
const LONG_HOST = /^[\0- ]*(?:https?|wss?|ftp|file):[/\\]*[^/\\?#]{2049}/i;
/** The parser ignores these characters wherever they are, so they could hide a long host. */
const DROPPED = /[\t\n\r]/;

/** Undefined for what is no absolute URL, or has more than 2,048 characters of user, host and port. */
export function parseUrl(text: string): URL | undefined {
  if (LONG_HOST.test(text) || DROPPED.test(text)) return undefined;
  try {
    return new URL(text);
  } catch {
    return undefined;
  }
}
