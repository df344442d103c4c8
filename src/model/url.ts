/** The URL parser takes time by the square of a host's length, in one step. */
const LONG_HOST = /^[\0- ]*(?:https?|wss?|ftp|file):[/\\]*[^/\\?#]{2049}/i;
/** The parser passes over these wherever they stand, so they could hide such a host. */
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
