/** Where a remote is. No message repeats a location that is refused, since it may hold a password. */
import { VarveError } from '../common/errors.ts';
import { isValidName } from '../versioning/names.ts';

const MAX_LOCATION_LENGTH = 2000;

export interface Location {
  readonly organization: string;
  readonly name: string;
  /** The server, with any path that it is mounted at. Undefined for this server. */
  readonly server?: URL;
}

const CREDENTIALS = 'cannot hold a user name or a password. Give them with each transfer instead';
const FORMS = 'must be http(s)://host/organization/database, or organization/database';

const refuse = (why: string) => new VarveError('BAD_INPUT', `The location of a remote ${why}`);

function requireShort(text: string): void {
  if (text.length <= MAX_LOCATION_LENGTH) return;
  throw refuse(`may have at most ${MAX_LOCATION_LENGTH} characters`);
}

/** Undefined for text that is no location. */
export function getLocation(text: string): Location | undefined {
  try {
    return parseLocation(text);
  } catch (error) {
    if (error instanceof VarveError) return undefined;
    throw error;
  }
}

/** Text that is no location can be kept, to fail when it is used, unless it may hold a secret. */
export function requireKeepable(text: string): void {
  requireShort(text);
  if (/:.*@|\?.*=|\p{Control}/su.test(text)) parseLocation(text);
}

export function parseLocation(text: string): Location {
  requireShort(text);
  if (!/^\s*https?:/i.test(text)) {
    const [organization = '', name = '', ...more] = text.split('/');
    if (/:.*@/s.test(organization)) throw refuse(CREDENTIALS);
    if (more.length > 0) throw refuse(FORMS);
    return requireNames(organization, name);
  }

  if (!URL.canParse(text) || /\p{Control}/u.test(text)) throw refuse(FORMS);
  const server = new URL(text);
  if (server.username || server.password) throw refuse(CREDENTIALS);
  if (server.search || server.hash) throw refuse('cannot have a query or a fragment');
  const segments = server.pathname.split('/').filter((segment) => segment !== '');
  const [organization = '', name = ''] = segments.splice(-2).map(decodeSegment);
  server.pathname = segments.map((segment) => `${segment}/`).join('');
  return { ...requireNames(organization, name), server };
}

function requireNames(organization: string, name: string): Location {
  const areValid = isValidName('organization', organization) && isValidName('database', name);
  if (!areValid) throw refuse(FORMS);
  return { organization, name };
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw refuse('is not percent-encoded UTF-8');
  }
}
