/** The console's script and style sheet, which scripts/bundle-console.js makes from src/console/. */
import { readFile } from 'node:fs/promises';
import { serveAssets } from '../assets.ts';

const bundled = (name: string) => readFile(new URL(`bundle/${name}`, import.meta.url));

export const sendConsoleAsset = serveAssets(
  new Map([
    ['console.js', bundled],
    ['console.css', bundled],
  ]),
);
