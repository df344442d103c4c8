/** Starts a round of deliveries for each webhook that is due. Any number of processes may run one. */
import { hasCode } from '../common/errors.ts';
import { withoutTrace } from '../common/tracing.ts';
import type { DueEntry } from '../store/store.ts';
import type { Network } from '../sync/network.ts';
import type { Catalog } from '../versioning/catalog.ts';
import { deliver } from './deliver.ts';
import { WEBHOOK } from './webhook.ts';

/** How soon another process's commit is noticed, if that process does not deliver it itself. */
const POLL_MS = 1000;
/** After a commit of this process, so that a burst of commits shares one round. */
const GATHER_MS = 50;

export class Dispatcher {
  readonly #catalog: Catalog;
  readonly #network: Network;
  readonly #onFault: (error: unknown) => void;
  readonly #closing = new AbortController();
  readonly #rounds = new Map<string, Promise<void>>();
  #looking: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #nextLook = Infinity;
  #hasWebhooks = false;

  constructor(catalog: Catalog, network: Network, onFault: (error: unknown) => void) {
    this.#catalog = catalog;
    this.#network = network;
    this.#onFault = onFault;
    network.activity.on('publication', () => this.#hasWebhooks && this.#lookIn(GATHER_MS));
    this.#lookIn(POLL_MS);
  }

  /** A delivery that is under way is cut off, and made again later. */
  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#timer);
    await this.#looking;
    await Promise.all(this.#rounds.values());
  }

  #lookIn(milliseconds: number): void {
    const time = performance.now() + milliseconds;
    if (time >= this.#nextLook || this.#closing.signal.aborted) return;
    this.#nextLook = time;
    clearTimeout(this.#timer);
    const look = () => {
      this.#nextLook = Infinity;
      this.#lookIn(POLL_MS);
      this.#looking ??= this.#startRounds()
        .catch(this.#report)
        .finally(() => (this.#looking = undefined));
    };
    this.#timer = withoutTrace(() => setTimeout(look, milliseconds).unref());
  }

  async #startRounds(): Promise<void> {
    const due = await this.#catalog.listDueEntries(WEBHOOK, Date.now() * 1000);
    this.#hasWebhooks = due.length > 0;
    for (const entry of due) {
      if (this.#rounds.has(entry.key) || this.#closing.signal.aborted) continue;
      const round = this.#run(entry).catch(this.#report);
      this.#rounds.set(
        entry.key,
        round.finally(() => this.#rounds.delete(entry.key)),
      );
    }
  }

  async #run({ database, organization, name, key }: DueEntry): Promise<void> {
    const waitMs = await deliver({
      repository: this.#catalog.repository(database),
      database: `${organization}/${name}`,
      id: key,
      network: this.#network,
      signal: this.#closing.signal,
    });
    if (waitMs !== undefined) this.#lookIn(waitMs + GATHER_MS);
  }

  readonly #report = (error: unknown): void => {
    const isDeleted = hasCode(error, 'NOT_FOUND');
    if (!isDeleted && !this.#closing.signal.aborted) this.#onFault(error);
  };
}
