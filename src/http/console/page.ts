/** The page that holds the console. It has no data: its script asks for that, with the user's rights. */
import { send } from '../answers.ts';
import type { Exchange } from '../router.ts';

/** The policy lets only this server's own files run, and no text become markup or script. */
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

export function sendConsole({ request, response }: Exchange, hasDefaultPassword: boolean): void {
  // The page's addresses are relative, and would resolve wrongly from `/varve` without a final slash.
  const { originalUrl = request.url! } = request as { originalUrl?: string };
  const [, last, query] = /([^/?]*)(\?.*|)$/s.exec(originalUrl)!;
  if (last) return send(response, 302, '', { Location: `./${last}/${query}` });

  const page = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Varve</title>
    <link rel="icon" href="api/graphiql-assets/icon.svg" />
    <link rel="stylesheet" href="api/console-assets/console.css" />
    <script type="module" src="api/console-assets/console.js"></script>
  </head>
  <body>
    <div id="console"${hasDefaultPassword ? ' data-default-password' : ''}><noscript>The console needs JavaScript.</noscript></div>
  </body>
</html>
`;
  send(response, 200, page, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': CONTENT_SECURITY_POLICY,
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'no-referrer',
    'Cache-Control': 'no-store',
  });
}
