/** Calls an application's `beforeWrite` and `afterCommit`, with the library's plain objects. */
import { VarveError } from '../common/errors.ts';
import type { Limits } from '../common/limits.ts';
import { Pending } from '../common/pending.ts';
import { isJsonObject, jsonEquals, type JsonObject } from '../json/value.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredName } from '../model/stored-iri.ts';
import type { Database as StoredDatabase } from '../service/database.ts';
import type { BranchMove, DocumentWrite, Hooks } from '../service/hooks.ts';
import type { ClassHooks, CommitEvent, DatabaseConfig, Write } from './config.ts';
import type { Database } from './database.ts';
import type { OwnCode } from './own-code.ts';
import { toCommit, toDocument } from './results.ts';
import { takeJson } from './values.ts';

interface Parts {
  readonly ownCode: OwnCode;
  readonly limits: Limits;
  readonly openAsAdmin: (database: StoredDatabase) => Promise<Database>;
  readonly onError: (error: unknown) => void;
}

export class HookCaller {
  readonly #parts: Parts;
  readonly #running = new Pending();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  hooksOf(config: DatabaseConfig): Hooks<StoredDatabase> {
    const byClass = new Map(
      Object.entries(config.hooks ?? {}).filter(([, hooks]) => hooks?.beforeWrite),
    );
    const chains = new WeakMap<Schema, Map<StoredName, ClassHooks[]>>();
    const chainOf = (schema: Schema, type: StoredName) =>
      chains
        .getOrInsertComputed(schema, () => new Map())
        .getOrInsertComputed(type, () => {
          const definition = schema.classes.get(type);
          const lineage = definition ? [definition, ...definition.ancestors] : [];
          return lineage
            .sort((a, b) => a.ancestors.size - b.ancestors.size)
            .flatMap(({ name }) => byClass.get(name) ?? []);
        });
    const beforeWrite: Hooks<StoredDatabase>['beforeWrite'] = {
      limits: this.#parts.limits,
      covers: (schema, type) => chainOf(schema, type).length > 0,
      run: (database, write) =>
        this.#beforeWrite(
          chainOf(write.schema, (write.after ?? write.before)!.body['@type']),
          database,
          write,
        ),
    };
    return {
      beforeWrite: byClass.size > 0 ? beforeWrite : undefined,
      afterCommit: config.afterCommit && this.#announcer(config.afterCommit.bind(config)),
    };
  }

  /** Resolves once every `afterCommit` has ended, or has run out of time. */
  idle(): Promise<void> {
    return this.#running.idle();
  }

  /** `chain` has the hooks of the class's ancestors first. Each is given what the one before left. */
  async #beforeWrite(
    chain: readonly ClassHooks[],
    database: StoredDatabase,
    { schema, branch, before, after, transaction: stored }: DocumentWrite,
  ): Promise<JsonObject | undefined> {
    const { ownCode } = this.#parts;
    const given = after && toDocument<JsonObject>(schema, after);
    let document = given;
    for (const hooks of chain) {
      const copy = document && takeJson(document);
      const write = {
        document: copy,
        before: before && toDocument(schema, before),
        branch,
        user: ownCode.user(database),
      };
      const returned = await ownCode.write(database, stored, (transaction) =>
        hooks.beforeWrite!({ ...write, transaction } as unknown as Write),
      );
      if (!given) continue;
      // A hook may also change the document in place.
      const result = takeJson(returned ?? copy);
      if (
        !isJsonObject(result) ||
        result['@id'] !== given['@id'] ||
        result['@type'] !== given['@type']
      ) {
        const message = `beforeWrite must return nothing, or ${given['@id'] as string} with its @id and @type`;
        throw new VarveError('BAD_INPUT', message);
      }
      document = result;
    }
    return jsonEquals(document, given) ? undefined : document;
  }

  /** Calls begin in the order of the commits, and before their writers are answered. They may overlap. */
  #announcer(afterCommit: (event: CommitEvent) => unknown): Hooks<StoredDatabase>['afterCommit'] {
    let last = Promise.resolve();
    return (database, move) => {
      const begin = async () => {
        const event = await this.#eventOf(database, move);
        void this.#track(this.#parts.ownCode.wait(Promise.try(afterCommit, event)));
      };
      return (last = this.#track(last.then(begin)));
    };
  }

  async #eventOf(
    stored: StoredDatabase,
    { branch, before, after }: BranchMove,
  ): Promise<CommitEvent> {
    const { ownCode, limits, openAsAdmin } = this.#parts;
    const mostChanges = limits.rows;
    const database = await openAsAdmin(stored);
    const changes = await database.diff(before.id, after.id, {
      limit: Math.min(mostChanges + 1, Number.MAX_SAFE_INTEGER),
    });
    return {
      commit: toCommit(after),
      before: toCommit(before),
      branch,
      changes: changes.slice(0, mostChanges),
      hasMoreChanges: changes.length > mostChanges,
      user: ownCode.user(stored),
      database,
    };
  }

  #track(work: Promise<unknown>): Promise<void> {
    return this.#running.track(work.then(() => undefined, this.#parts.onError));
  }
}
