/** `npm run bench [name…]` runs the benchmarks named, or all, each in a process of its own. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpus, totalmem } from 'node:os';
import { fileURLToPath } from 'node:url';
import { installPeers } from './peers.ts';
import { LAUNCHER } from './settings.ts';

const BENCHMARKS: Record<string, { hasPeer?: boolean; node?: string }> = {
  doltlite: { hasPeer: true, node: LAUNCHER },
  postgraphile: { hasPeer: true },
  shop: {},
  builds: {},
  responsiveness: {},
  refusals: {},
  scale: {},
  classes: {},
  history: {},
  merge: {},
  rules: {},
  search: {},
  woql: {},
  http: {},
  sync: {},
  files: {},
  storage: {},
  erasure: {},
  import: {},
};

const all = Object.keys(BENCHMARKS);
const names = process.argv.length > 2 ? process.argv.slice(2) : all;
const unknown = names.find((name) => !all.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark ${unknown}; choose from ${all.join(', ')}`);
  process.exit(2);
}

const memory = Math.round(totalmem() / 2 ** 30);
console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${memory} GB`);

const stopping = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort());

for (const name of names) {
  const { hasPeer, node = process.execPath } = BENCHMARKS[name]!;
  if (hasPeer) installPeers();
  const script = fileURLToPath(new URL(`${name}.ts`, import.meta.url));
  const child = spawn(node, [...process.execArgv, script], { stdio: 'inherit' });
  // It is waited for even then, as it has to clear up.
  stopping.signal.onabort = () => child.kill();
  const [status] = await once(child, 'exit');
  if (status !== 0) process.exitCode = 1;
  if (stopping.signal.aborted) break;
}
