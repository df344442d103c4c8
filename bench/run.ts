/** `npm run bench [name…]` runs the benchmarks named, or all, each in a process of its own. */
import { spawnSync } from 'node:child_process';
import { cpus, totalmem } from 'node:os';

const BENCHMARKS: Record<string, () => Promise<{ run(): Promise<void> }>> = {
  scale: () => import('./scale.ts'),
  classes: () => import('./classes.ts'),
  history: () => import('./history.ts'),
  woql: () => import('./woql.ts'),
  sync: () => import('./sync.ts'),
  storage: () => import('./storage.ts'),
  http: () => import('./http-load.ts'),
  postgres: () => import('./postgres.ts'),
};

const names = process.argv.slice(2);
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));

if (unknown !== undefined) {
  console.error(
    `There is no benchmark ${unknown}; choose from ${Object.keys(BENCHMARKS).join(', ')}`,
  );
  process.exitCode = 2;
} else if (names.length === 1) {
  await (await BENCHMARKS[names[0]!]!()).run();
} else {
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${memory} GB`);
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    const { status } = spawnSync(process.execPath, [...process.execArgv, process.argv[1]!, name], {
      stdio: 'inherit',
    });
    if (status !== 0) process.exitCode = 1;
  }
}
