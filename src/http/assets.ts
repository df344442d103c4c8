/** Serves the files that a page loads. All come from this server, so the page works offline. */
import { hash } from 'node:crypto';
import { extname } from 'node:path';
import { VarveError } from '../common/errors.ts';
import { send } from './answers.ts';
import type { Exchange } from './router.ts';

const CONTENT_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

export type AssetSource = (name: string) => Buffer | Promise<Buffer>;

/** The handler of a route that ends in `:name`. Each file is read once, and cached by its content. */
export function serveAssets(sources: ReadonlyMap<string, AssetSource>) {
  const loaded = new Map<string, { body: Buffer; tag: string }>();
  return async ({ request, response, parameters }: Exchange): Promise<void> => {
    const name = parameters.name!;
    const source = sources.get(name);
    if (!source) throw new VarveError('NOT_FOUND', `There is no file ${JSON.stringify(name)}`);
    if (!loaded.has(name)) {
      const body = await source(name);
      loaded.set(name, { body, tag: `"${hash('sha256', body, 'base64url')}"` });
    }
    const { body, tag } = loaded.get(name)!;
    const headers = { ETag: tag, 'Cache-Control': 'no-cache', 'X-Content-Type-Options': 'nosniff' };
    if (request.headers['if-none-match'] === tag) response.writeHead(304, headers).end();
    else send(response, 200, body, { ...headers, 'Content-Type': CONTENT_TYPES[extname(name)] });
  };
}
