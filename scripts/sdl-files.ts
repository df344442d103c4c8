import { EXAMPLE_DATABASE, createExample } from '../src/server/example.ts';
import { printDirectives } from '../src/formats/sdl/directives.ts';
import { open } from '../src/index.ts';

const ENDPOINTS = {
  'shop.graphql': EXAMPLE_DATABASE,
  '_commits.graphql': `${EXAMPLE_DATABASE}/local/_commits`,
  '_meta.graphql': `${EXAMPLE_DATABASE}/_meta`,
  '_system.graphql': '_system',
};

/** What each SDL file of schema/ should hold. `scratch` is an empty folder. */
export async function sdlFiles(scratch: string): Promise<Map<URL, string>> {
  await using varve = await open(scratch);
  await createExample(varve);
  const files = new Map<URL, string>();
  for (const [name, path] of Object.entries(ENDPOINTS)) {
    const sdl = await varve.sdl(path);
    files.set(new URL(`../schema/${name}`, import.meta.url), `${sdl.trimEnd()}\n`);
  }
  files.set(new URL('../schema/directives.graphql', import.meta.url), printDirectives());
  return files;
}
