import { syncBuiltinESMExports } from 'node:module';
import { vi } from 'vitest';

/** Spies on a function of one of Node.js's own modules, also where it is imported by name. */
export function spyOnBuiltin(module, name) {
  const spy = vi.spyOn(module, name);
  syncBuiltinESMExports();
  return spy;
}
