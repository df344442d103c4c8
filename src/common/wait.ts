/** Waits for code that Varve does not control, which may never answer. */

/** How often the conditions of all waits are checked. */
const CHECK_EVERY_MS = 50;

const checks = new Set<() => void>();
let timer: NodeJS.Timeout | undefined;

/** Settles as `work` does, or rejects with what `check` throws meanwhile. The work itself goes on. */
export function waitFor<T>(work: PromiseLike<T>, check: () => void): Promise<T> {
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  const look = () => void Promise.try(check).catch(reject);
  checks.add(look);
  timer ??= setInterval(() => checks.forEach((one) => one()), CHECK_EVERY_MS);
  work.then(resolve, reject);
  return promise.finally(() => {
    checks.delete(look);
    if (checks.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  });
}
