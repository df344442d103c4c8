/**
 * Lends workers to requests, a few at a time, and keeps one ready for the next request.
 *
 * A worker serves one request at a time, so its death harms no other. All the jobs of a request
 * share its worker, so a request that reads a file while it reads another never waits for itself.
 */
import { totalmem } from 'node:os';
import type { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { HEAP_BYTES } from '../../common/memory.ts';
import { WorkerProcess } from './process.ts';

/** An idle worker holds some tens of megabytes, so it is not kept for long. */
const IDLE_MS = 60_000;
const RECHECK_MS = 500;

interface Loan {
  readonly worker: WorkerProcess;
  jobs: number;
}

const loans = new Map<object, Loan>();
/** Wakes each request that waits for a worker. */
const waiting = new Set<() => void>();
let idle: { readonly worker: WorkerProcess; readonly timer: NodeJS.Timeout } | undefined;

// A worker that is busy inside a library would not notice that its channel has closed.
process.on('exit', () => loans.forEach(({ worker }) => worker.kill()));

/** `owner` stands for the request. The worker is killed when the budget ends. */
export async function borrowWorker(owner: object, { limits, signal }: Budget) {
  const deadline = performance.now() + limits.timeMs;
  signal.throwIfAborted();
  while (!loans.has(owner) && loans.size >= Math.max(1, limits.workers)) {
    if (performance.now() > deadline) {
      throw new VarveError(
        'OVERLOADED',
        'Too many files are being read at once. Try again shortly',
      );
    }
    await nextReturn();
    signal.throwIfAborted();
  }
  const loan = loans.getOrInsertComputed(owner, () => ({
    worker: takeWorker(Math.min(limits.workerBytes || HEAP_BYTES, totalmem())),
    jobs: 0,
  }));
  const { worker } = loan;
  const kill = () => worker.kill(signal.reason as Error);
  signal.addEventListener('abort', kill);
  loan.jobs++;
  return {
    worker,
    [Symbol.dispose]() {
      signal.removeEventListener('abort', kill);
      if (--loan.jobs > 0) return;
      loans.delete(owner);
      keepOrKill(worker);
      for (const wake of waiting) wake();
    },
  };
}

/** Resolves when a worker is returned, or when it is time to look at the budget again. */
function nextReturn(): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, RECHECK_MS);
    function wake(): void {
      clearTimeout(timer);
      waiting.delete(wake);
      resolve();
    }
    waiting.add(wake);
  });
}

function takeWorker(memoryBytes: number): WorkerProcess {
  const worker = idle?.worker;
  clearTimeout(idle?.timer);
  idle = undefined;
  if (worker?.isIdle && worker.memoryBytes === memoryBytes) return worker;
  worker?.kill();
  return new WorkerProcess(memoryBytes);
}

function keepOrKill(worker: WorkerProcess): void {
  if (!worker.isIdle || worker.hasReadMuch || idle?.worker.isIdle) return worker.kill();
  idle = { worker, timer: setTimeout(() => worker.kill(), IDLE_MS).unref() };
}
