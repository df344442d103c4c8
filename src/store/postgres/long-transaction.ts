/** A transaction that stays open across an `await`, on a connection of its own. */
import { closed } from '../store.ts';
import type { Address } from './address.ts';
import type { Access } from './connections.ts';
import { storageFailure } from './failures.ts';
import type { Call } from './routine.ts';
import { Session } from './session.ts';

/** It does not outlive a lost connection. */
export class LongTransaction implements Access {
  readonly #session: Session;
  #last: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  private constructor(session: Session) {
    this.#session = session;
  }

  static async begin(address: Address, statement: string): Promise<LongTransaction> {
    let session: Session | undefined;
    try {
      session = await Session.connect(address);
      await session.run(statement);
      return new LongTransaction(session);
    } catch (error) {
      session?.destroy();
      throw storageFailure(error);
    }
  }

  read<Row>(text: string, values?: readonly unknown[]): Promise<Row[]> {
    if (this.#closing) return Promise.reject(closed());
    const rows = this.#last.then(() => this.#session.rows<Row>(text, values));
    this.#last = rows.catch(() => undefined);
    return rows.catch((error: unknown) => Promise.reject(storageFailure(error)));
  }

  async write<Result>({ expression, values }: Call): Promise<Result> {
    const [row] = await this.read<{ result: Result }>(`SELECT ${expression} AS result`, values);
    return row!.result;
  }

  writeLightly<Result>(call: Call): Promise<Result> {
    return this.write(call);
  }

  /** Undoes all that was not committed. */
  close(): Promise<void> {
    return (this.#closing ??= this.#last.then(() => this.#session.end()));
  }
}
