/**
 * Runs before each test file. A process runs many files and loads the source only once, so a file
 * must leave nothing behind that the next one would notice.
 */
import { enableCompileCache, flushCompileCache, syncBuiltinESMExports } from 'node:module';
import * as fc from 'fast-check';
import { afterAll, vi } from 'vitest';
import { COMPILE_CACHE } from './process.ts';

// Fixed, so that a failure repeats. Set FAST_CHECK_SEED to explore other inputs.
fc.configureGlobal({ seed: Number(process.env.FAST_CHECK_SEED ?? 6363) });

enableCompileCache(COMPILE_CACHE.NODE_COMPILE_CACHE);
Object.assign(process.env, COMPILE_CACHE);

afterAll(() => {
  vi.useRealTimers().unstubAllEnvs().unstubAllGlobals().restoreAllMocks();
  syncBuiltinESMExports();
  // Vitest ends its processes with a signal, and then Node.js would not write the cache.
  flushCompileCache();
});
