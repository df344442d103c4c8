/** The library of the build that is measured. */
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { BUILD } from './settings.ts';

export type { Database, Varve } from '../src/index.ts';

export const { open, restore } = (await import(
  pathToFileURL(join(BUILD, 'index.js')).href
)) as typeof import('../src/index.ts');
