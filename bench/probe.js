// Loaded into a server before its own code. It answers each message with what it has seen.
import { existsSync, readFileSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

const STATUS = '/proc/self/status';
const TICK_MS = 2;

/** On Linux, `maxRSS` starts at the size of the parent process. */
const peakKibibytes = () =>
  existsSync(STATUS)
    ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1])
    : process.resourceUsage().maxRSS;

function now() {
  const { user, system } = process.cpuUsage();
  return { wall: performance.now(), cpu: (user + system) / 1000 };
}

let [timer, longestStretchMs] = [undefined, 0];

/** A stretch is the time between two ticks, less what other processes took of it. */
function watchStretches() {
  let last = now();
  longestStretchMs = 0;
  timer = setInterval(() => {
    const next = now();
    const stretch = Math.min(next.wall - last.wall, next.cpu - last.cpu);
    [longestStretchMs, last] = [Math.max(longestStretchMs, stretch), next];
  }, TICK_MS).unref();
}

if (isMainThread && process.send) {
  process.on('message', (message) => {
    process.send({ peakBytes: peakKibibytes() * 1024, processorMs: now().cpu, longestStretchMs });
    clearInterval(timer);
    if (message === 'watch') watchStretches();
  });
  // The benchmark was killed.
  process.on('disconnect', () => process.kill(process.pid));
  process.channel.unref();
}
