/** The files that the GraphiQL page loads. All come from this server, so it works offline. */
import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { VarveError } from '../../errors.ts';
import { send } from '../answers.ts';
import type { Exchange } from '../router.ts';

const CONTENT_TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The package's entry pastes these parts into one page of 9 MB, which no browser could cache. */
const bundled = (part: string) => () => {
  const entry = createRequire(import.meta.url).resolve('@graphql-yoga/render-graphiql');
  const parts = createRequire(entry)('./graphiql.js') as Record<string, string>;
  return Buffer.from(parts[part]!);
};

const own = (name: string) => readFile(new URL(`browser/${name}`, import.meta.url));

const SOURCES = new Map<string, (name: string) => Buffer | Promise<Buffer>>([
  ['graphiql.js', bundled('js')],
  ['graphiql.css', bundled('css')],
  ['editorWorkerService-worker.js', bundled('editorWorkerService')],
  ['json-worker.js', bundled('jsonWorker')],
  ['graphql-worker.js', bundled('graphqlWorker')],
  ['page.js', own],
  ['client.js', own],
  ['tabs.js', own],
  ['page.css', own],
  ['icon.svg', own],
]);

const loaded = new Map<string, { body: Buffer; tag: string }>();

export async function sendAsset({ request, response, parameters }: Exchange): Promise<void> {
  const name = parameters.name!;
  const source = SOURCES.get(name);
  if (!source) throw new VarveError('NOT_FOUND', `There is no file ${JSON.stringify(name)}`);
  if (!loaded.has(name)) {
    const body = await source(name);
    loaded.set(name, { body, tag: `"${hash('sha256', body, 'base64url')}"` });
  }
  const { body, tag } = loaded.get(name)!;
  const headers = { ETag: tag, 'Cache-Control': 'no-cache' };
  if (request.headers['if-none-match'] === tag) response.writeHead(304, headers).end();
  else send(response, 200, body, { ...headers, 'Content-Type': CONTENT_TYPES[extname(name)] });
}
