/**
 * The heartbeat of this process. Each process that has the store open keeps a notice posted there,
 * and reads those of the others. Collections use the notices to take turns, to poll the processes
 * for their pins, and to learn of unfinished writes.
 *
 * A lapsed notice loses no commit. At worst, a read or a write of that process fails.
 */
import { randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { VarveError } from '../../common/errors.ts';
import type { DatabaseId, Store } from '../../store/store.ts';
import type { Holds } from './holds.ts';

const NOTICE_MS = 30_000;
const RENEW_EVERY_MS = 10_000;
const LISTEN_EVERY_MS = 500;
const WAIT_MS = 25;
const POLL_TIMEOUT_MS = 2 * NOTICE_MS;

type Epochs = Record<DatabaseId, number | undefined>;

/** The text of a notice. Changing it changes the format. */
interface State {
  readonly machine: string;
  readonly pid: number;
  /** The databases that the process collects, each with the epoch of its poll, or 0 before the poll. */
  readonly collecting: Epochs;
  /** The polls that the process has answered. */
  readonly answered: Epochs;
  /** As `Holds.claimedEpoch`. */
  readonly claimed: Epochs;
}

export class Heartbeat {
  readonly #store: Store;
  readonly #holds: () => Iterable<readonly [DatabaseId, Holds]>;
  readonly #holder = randomUUID();
  readonly #machine = describeMachine();
  readonly #collecting: Epochs = {};
  readonly #timers: NodeJS.Timeout[] = [];
  #answered: Epochs = {};
  #posted: Promise<unknown> = Promise.resolve();
  #listening: Promise<unknown> | undefined;
  #postedAt = Date.now();
  #hasLapsed = false;
  #isClosed = false;

  constructor(store: Store, holds: () => Iterable<readonly [DatabaseId, Holds]>) {
    this.#store = store;
    this.#holds = holds;
  }

  /** Call before anything is read. A store that cannot be written to can be read all the same. */
  async start(): Promise<void> {
    // Failures are ignored: the next tick tries again, and requests report a broken store
    // themselves.
    const renew = () => this.announce().catch(() => undefined);
    const listen = () => {
      this.#listening ??= this.#listen()
        .catch(() => undefined)
        .finally(() => (this.#listening = undefined));
    };
    this.#timers.push(
      setInterval(() => void renew(), RENEW_EVERY_MS).unref(),
      setInterval(listen, LISTEN_EVERY_MS).unref(),
    );
    await renew();
  }

  announce(): Promise<void> {
    const posted = this.#posted.then(() => (this.#isClosed ? undefined : this.#post()));
    this.#posted = posted.catch(() => undefined);
    return posted;
  }

  /** Whether another process is collecting the database. */
  async isTaken(id: DatabaseId): Promise<boolean> {
    return [...(await this.#others()).values()].some(({ collecting }) => id in collecting);
  }

  /** Runs `work` once no other collection of the database is under way. */
  async exclusively<T>(id: DatabaseId, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    for (; ; await sleep(WAIT_MS * (1 + 4 * Math.random()))) {
      signal.throwIfAborted();
      if ((await this.isTaken(id)) || id in this.#collecting) continue;
      this.#collecting[id] = 0;
      try {
        await this.announce();
        if (!(await this.isTaken(id))) return await work();
      } finally {
        delete this.#collecting[id];
        await this.announce().catch(() => undefined);
      }
    }
  }

  /**
   * Waits until every process has lifted the marks of its pinned commits. A process that starts
   * later sees the marks as it loads commits. Returns the lowest epoch that a write claims, or else
   * `epoch`.
   */
  async poll(id: DatabaseId, epoch: number, signal: AbortSignal): Promise<number> {
    this.#collecting[id] = epoch;
    await this.announce();
    await this.#holdsOf(id)?.answerPoll();
    const deadline = performance.now() + POLL_TIMEOUT_MS;
    const called = await this.#others();
    for (let others = called; ; others = await this.#others()) {
      const silent = [...others].find(
        ([holder, { answered }]) => called.has(holder) && (answered[id] ?? 0) < epoch,
      );
      if (!silent) {
        const claims = [...others.values()].map(({ claimed }) => claimed[id] ?? epoch);
        return Math.min(epoch, this.#holdsOf(id)?.claimedEpoch ?? epoch, ...claims);
      }
      if (performance.now() > deadline) {
        const { pid, machine } = silent[1];
        const message = `Nothing was removed: process ${pid} on ${machine.split(' ')[0]} has the store open, but does not say what it is reading`;
        throw new VarveError('STORAGE_FAILURE', message);
      }
      await sleep(WAIT_MS);
      signal.throwIfAborted();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const timer of this.#timers) clearInterval(timer);
    await this.#listening;
    await this.#posted;
    await this.#store.removeNotice(this.#holder).catch(() => undefined);
  }

  async #post(): Promise<void> {
    const claimed: Epochs = {};
    for (const [id, holds] of this.#holds()) claimed[id] = holds.claimedEpoch;
    const state: State = {
      machine: this.#machine,
      pid: process.pid,
      collecting: this.#collecting,
      answered: this.#answered,
      claimed,
    };
    const startedAt = Date.now();
    await this.#store.postNotice({ holder: this.#holder, text: JSON.stringify(state) }, NOTICE_MS);
    this.#hasLapsed ||= Date.now() - this.#postedAt > NOTICE_MS;
    this.#postedAt = startedAt;
  }

  async #listen(): Promise<void> {
    const states = await this.#states();
    if (!states.delete(this.#holder)) {
      this.#hasLapsed = true;
      await this.announce();
    }
    if (this.#hasLapsed) {
      // This process may have missed a poll, so its caches may hold commits that are gone.
      for (const [, holds] of [...this.#holds()]) await holds.answerPoll();
      this.#hasLapsed = false;
    }

    const calls: Epochs = {};
    for (const { collecting } of states.values()) {
      for (const [id, epoch] of entriesOf(collecting)) calls[id] = Math.max(calls[id] ?? 0, epoch);
    }
    const open = entriesOf(calls).filter(([id, epoch]) => epoch > (this.#answered[id] ?? 0));
    if (open.length === 0) return;
    for (const [id] of open) await this.#holdsOf(id)?.answerPoll();
    this.#answered = calls;
    await this.announce();
  }

  #holdsOf(id: DatabaseId): Holds | undefined {
    return [...this.#holds()].find(([one]) => one === id)?.[1];
  }

  async #others(): Promise<Map<string, State>> {
    const states = await this.#states();
    states.delete(this.#holder);
    return states;
  }

  /** The states by holder, without those of processes that are known to be dead. */
  async #states(): Promise<Map<string, State>> {
    const states = new Map<string, State>();
    for (const { holder, text } of await this.#store.listNotices()) {
      const state = JSON.parse(text) as State;
      if (state.machine !== this.#machine || isRunning(state.pid)) states.set(holder, state);
    }
    return states;
  }
}

const entriesOf = (epochs: Epochs) =>
  Object.entries(epochs).map(([id, epoch]) => [Number(id) as DatabaseId, epoch!] as const);

/** Identifies the space of process ids. A host name is not enough, since containers may share one. */
function describeMachine(): string {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
    return [hostname(), boot, readlinkSync('/proc/self/ns/pid')].join(' ');
  } catch {
    return hostname();
  }
}

function isRunning(pid: number): boolean {
  try {
    // Signal 0 only tests whether the process exists.
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
