/** Splits a URL of PostgreSQL. Unlike any other URL, it may have no host, or several. */
import { VarveError } from '../../common/errors.ts';

export type UrlParameters = Readonly<Partial<Record<string, string>>>;

/** A part that is left out is empty. */
export interface UrlParts {
  readonly user: string;
  readonly password: string;
  readonly hosts: string[];
  /** The port of each host. */
  readonly ports: string[];
  readonly database: string;
  readonly parameters: UrlParameters;
  /** The URL as it was written, without the password and the parameters. */
  readonly withoutSecrets: string;
}

const PARTS =
  /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^@/?]*)(\/[^@?]*)?(?:\?(.*))?$/is;
const HOST = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;
/** The parameters in which an `@` is to be expected. */
const TAKES_AT_SIGN = /^(user|password|host|dbname|options|application_name|ssl\w+)$/;

export function readUrl(location: string): UrlParts {
  const text = location.trim();
  if (!/^postgres(ql)?:\/\//i.test(text)) throw badUrl('it must start with postgres://');
  const parts = PARTS.exec(text);
  if (!parts || text.includes('#')) throw malformed();
  const [, user = '', password = '', authority = '', path = '', query = ''] = parts;
  const parameters = [...new URLSearchParams(query)];
  decode(query);
  // A password with a bare / or ? would be read as a host and a path, and shown.
  const hasSplitPassword = query
    .split('&')
    .some((one) => one.includes('@') && !TAKES_AT_SIGN.test(one.split('=')[0]!));
  if (hasSplitPassword) throw malformed();
  const hosts = authority.split(',').map((one) => {
    const found = HOST.exec(one);
    if (!found) throw malformed('its port must be a number, and ');
    return { host: decode(found[1] ?? found[2]!), port: found[3] ?? '' };
  });
  return {
    user: decode(user),
    password: decode(password),
    hosts: hosts.map(({ host }) => host),
    ports: hosts.map(({ port }) => port),
    database: decode(path.slice(1)),
    parameters: Object.fromEntries(parameters),
    withoutSecrets: `postgres://${user && `${user}@`}${authority}${path}`,
  };
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

const malformed = (first = '') =>
  badUrl(
    `${first}it must look like postgres://user:password@host:5432/database, with any / ? # @ or % in a name or password percent-encoded`,
  );

export const badUrl = (why: string) =>
  new VarveError('BAD_INPUT', `The store's URL cannot be used: ${why}`);
