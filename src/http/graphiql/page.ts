/** The page that holds GraphiQL. It has no data: its script asks for that, with the user's rights. */
import type { IncomingMessage } from 'node:http';
import { parseAccept } from '../../common/accept.ts';
import { send } from '../answers.ts';
import type { Exchange } from '../router.ts';

/** The policy lets the page load from and send to this server only. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "font-src 'self' data:",
  "worker-src 'self' blob:",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

/** The types and ranges that an endpoint can answer with. */
const ANSWER_TYPE = /^text\/(html|event-stream)$|json$|^(\*|application)\/\*$/;

/** Whether a browser has opened the endpoint, as opposed to a client with a query in the URL. */
export function wantsGraphiQL({ method, headers }: IncomingMessage): boolean {
  if (method !== 'GET') return false;
  const offers = parseAccept(headers.accept);
  const [best, second] = offers.filter(({ type }) => ANSWER_TYPE.test(type));
  // JSON is the default, so HTML at a lowered quality wins only over a type that is lower still.
  return (
    best?.type === 'text/html' && (best.quality === 1 || best.quality > (second?.quality ?? 1))
  );
}

export function sendGraphiQL(
  { response, segments, path }: Exchange,
  hasDefaultPassword: boolean,
): void {
  const settings = { segments, hasDefaultPassword };
  const assets = `${rootFrom(path)}api/graphiql-assets`;
  const page = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Varve</title>
    <link rel="icon" href="${assets}/icon.svg" />
    <link rel="stylesheet" href="${assets}/graphiql.css" />
    <link rel="stylesheet" href="${assets}/page.css" />
    <script id="settings" type="application/json">${JSON.stringify(settings).replaceAll('<', '\\u003c')}</script>
    <script type="module" src="${assets}/page.js"></script>
  </head>
  <body>
    <header class="graphiql-container">
      <a id="console" href="${rootFrom(path)}" title="Open the console"><strong>Varve</strong></a>
      <label hidden>Database <select id="database"></select></label>
      <label hidden>Branch <select id="branch"></select></label>
      <span id="notice" role="status"></span>
      <form id="sign-in" hidden>
        <input name="user" aria-label="User" placeholder="User" value="admin" autocomplete="username" required />
        <input name="password" aria-label="Password" placeholder="Password" type="password" autocomplete="current-password" required />
        <button>Sign in</button>
      </form>
      <button id="sign-out" hidden></button>
    </header>
    <main id="graphiql" class="graphiql-container"><noscript>GraphiQL needs JavaScript.</noscript></main>
  </body>
</html>
`;
  send(response, 200, page, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': CONTENT_SECURITY_POLICY,
    'Cache-Control': 'no-store',
  });
}

/** The server's root as a relative address, so that the page also works under a path that only a proxy knows of. */
const rootFrom = (path: string) => '../'.repeat(Math.max(0, path.split('/').length - 2)) || './';
