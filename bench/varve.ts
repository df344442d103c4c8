/** The library of the build that is measured. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BUILD } from './settings.ts';

export type { Database, Varve } from '../src/index.ts';

export const libraryOf = (build: string) =>
  import(pathToFileURL(join(build, 'index.js')).href) as Promise<typeof import('../src/index.ts')>;

export const { open, restore } = await libraryOf(BUILD);
