// Prints the SDL of the example and of each system graph into schema/.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sdlFiles } from './sdl-files.ts';

const scratch = mkdtempSync(join(tmpdir(), 'varve-sdl-'));
try {
  for (const [file, sdl] of await sdlFiles(scratch)) writeFileSync(file, sdl);
} finally {
  rmSync(scratch, { recursive: true });
}
