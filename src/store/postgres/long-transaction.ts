/** A transaction that stays open across an `await`, on a connection of its own. */
import { closed } from '../store.ts';
import type { Address } from './address.ts';
import { connect } from './connect.ts';
import type { Access } from './connections.ts';
import { storageFailure } from './failures.ts';
import type { Call } from './routine.ts';
import type { Session } from './session.ts';

/** Unlike the pool, it cannot retry: a lost connection fails the transaction. */
export class LongTransaction implements Access {
  readonly #session: Session;
  #last: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  private constructor(session: Session) {
    this.#session = session;
  }

  static async begin(address: Address, mode?: string): Promise<LongTransaction> {
    let session: Session | undefined;
    try {
      ({ session } = await connect(address));
      await session.begin(mode);
      return new LongTransaction(session);
    } catch (error) {
      session?.destroy();
      throw storageFailure(error);
    }
  }

  read<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    return this.#enqueue(() => this.#session.rows<Row>(text, values));
  }

  async write<Result>({ expression, values }: Call): Promise<Result> {
    const [row] = await this.read<{ result: Result }>(`SELECT ${expression} AS result`, values);
    return row!.result;
  }

  writeIdempotent<Result>(call: Call): Promise<Result> {
    return this.write(call);
  }

  commit(): Promise<void> {
    return this.#enqueue(() => this.#session.commit());
  }

  /** Undoes all that was not committed. */
  close(): Promise<void> {
    return (this.#closing ??= this.#last.then(() => this.#session.end()));
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(closed());
    const result = this.#last.then(work);
    this.#last = result.catch(() => undefined);
    return result.catch((error: unknown) => Promise.reject(storageFailure(error)));
  }
}
