/** The files that the GraphiQL page loads. */
import { readFile } from 'node:fs/promises';
import { serveAssets, type AssetSource } from '../assets.ts';

const loadParts = () => import('@graphql-yoga/render-graphiql/graphiql');
type Part = Exclude<keyof Awaited<ReturnType<typeof loadParts>>, 'default'>;

/** The package's main entry pastes these parts into one page of 9 MB, which no browser could cache. */
const bundled = (part: Part) => async () => Buffer.from((await loadParts())[part]);

const own = (name: string) => readFile(new URL(`browser/${name}`, import.meta.url));

const SOURCES = new Map<string, AssetSource>([
  ['graphiql.js', bundled('js')],
  ['graphiql.css', bundled('css')],
  ['editorWorkerService-worker.js', bundled('editorWorkerService')],
  ['json-worker.js', bundled('jsonWorker')],
  ['graphql-worker.js', bundled('graphqlWorker')],
  ['page.js', own],
  ['account.js', own],
  ['client.js', own],
  ['tabs.js', own],
  ['page.css', own],
  ['icon.svg', own],
]);

export const sendAsset = serveAssets(SOURCES);
