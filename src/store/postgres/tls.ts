/** `sslmode` and its files, as libpq has them. The driver would verify a certificate in every mode. */
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { badUrl, type UrlParameters } from './url.ts';

/** By mode, whether each attempt to connect uses TLS. `no-verify` is the driver's own. */
const ATTEMPTS = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  'verify-ca': [true],
  'verify-full': [true],
  'no-verify': [true],
} as const;

/** The mode for each value of the driver's parameter `ssl`. That parameter may also name a mode. */
const DRIVER_MODES: UrlParameters = {
  true: 'verify-full',
  1: 'verify-full',
  false: 'disable',
  0: 'disable',
};

/** Where systems keep the authorities that OpenSSL trusts. */
const SYSTEM_AUTHORITIES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/cert.pem',
];

/** All but the mode and the password are paths. */
export interface TlsSettings {
  readonly mode: keyof typeof ATTEMPTS;
  readonly rootcert?: string;
  readonly crl?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly password?: string;
}

export function readTlsSettings(parameters: UrlParameters): TlsSettings {
  const [given, rootcert, crl, cert, key] = ['mode', 'rootcert', 'crl', 'cert', 'key'].map(
    (name) => parameters[`ssl${name}`] || process.env[`PGSSL${name.toUpperCase()}`] || undefined,
  );
  // A URL that asks for TLS in another way than by a mode must not fall back to plain text.
  const { sslmode, sslrootcert, sslcert, sslkey, sslnegotiation, ssl = '' } = parameters;
  const asksForTls = sslrootcert || sslcert || sslkey || sslnegotiation === 'direct';
  const implied = asksForTls ? 'verify-full' : (DRIVER_MODES[ssl] ?? ssl);
  const mode = sslmode || implied || given || (rootcert === 'system' ? 'verify-full' : 'prefer');
  if (!Object.hasOwn(ATTEMPTS, mode)) {
    throw badUrl(`its sslmode must be one of ${Object.keys(ATTEMPTS).join(', ')}`);
  }
  if (rootcert === 'system' && mode !== 'verify-full') {
    throw badUrl(
      'sslrootcert=system needs sslmode=verify-full, as anybody can get such a certificate',
    );
  }
  const password = parameters.sslpassword;
  return { mode: mode as TlsSettings['mode'], rootcert, crl, cert, key, password };
}

/** The driver's option `ssl`, for each attempt in turn. It reads the files. */
export const tlsAttempts = (settings: TlsSettings): (ConnectionOptions | false)[] =>
  ATTEMPTS[settings.mode].map((usesTls) => usesTls && optionsFor(settings));

function optionsFor({ mode, rootcert, crl, cert, key, password }: TlsSettings): ConnectionOptions {
  const ca = rootcert === 'system' ? readSystemAuthorities() : readFile(rootcert, 'root.crt');
  // Without a root certificate, Node.js trusts the public authorities. Anybody can get a
  // certificate from those, so the host name must be checked.
  const checksName = mode === 'verify-full' || !ca;
  return {
    ca,
    crl: ca && readFile(crl, 'root.crl'),
    cert: readFile(cert, 'postgresql.crt'),
    key: readFile(key, 'postgresql.key'),
    passphrase: password,
    rejectUnauthorized: mode.startsWith('verify') || (mode !== 'no-verify' && ca !== undefined),
    ...(checksName ? {} : { checkServerIdentity: () => undefined }),
  };
}

/** Reads the named file, which must exist, or else psql's default file if there is one. */
function readFile(named: string | undefined, usualName: string): string | undefined {
  if (named) return readFileSync(named, 'utf8');
  try {
    return readFileSync(join(homedir(), '.postgresql', usualName), 'utf8');
  } catch {
    return undefined;
  }
}

function readSystemAuthorities(): string | undefined {
  const path = process.env.SSL_CERT_FILE || SYSTEM_AUTHORITIES.find((one) => existsSync(one));
  return path && readFileSync(path, 'utf8');
}
