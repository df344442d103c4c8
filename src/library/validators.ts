/** Gives the service what it needs to run query and function validators. */
import { VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import type { Database, ValidatorRunners } from '../service/database.ts';
import type { Connection } from './connection.ts';
import { toProposal, type Proposal } from './proposals.ts';
import { Snapshot } from './state.ts';

/**
 * Returns what is wrong with a staged state, or nothing. During a commit the target branch waits for
 * it, so it must not write there.
 */
export type ValidatorFunction = (
  state: Snapshot,
  proposal: Proposal,
) => string | void | Promise<string | void>;

export function validatorRunners(
  connect: (database: Database) => Connection,
  functions: Readonly<Record<string, ValidatorFunction>>,
): ValidatorRunners {
  return {
    async runQuery(database, state, query) {
      const { data, errors = [] } = await connect(database).graphql.query<JsonObject>(
        database,
        state,
        query,
        {},
        {},
        'validator',
      );
      if (errors.length === 0) return data!;
      const isFault = errors.some(({ extensions }) => extensions?.requestId !== undefined);
      throw new VarveError(isFault ? 'STORAGE_FAILURE' : 'BAD_INPUT', errors[0]!.message);
    },
    functions: new Map(
      Object.entries(functions).map(([name, check]) => [
        name,
        async (database, state, proposal) => {
          const connection = connect(database);
          const snapshot = new Snapshot(connection, state);
          const fault: unknown = await check(snapshot, toProposal(connection, proposal));
          if (fault === undefined || typeof fault === 'string') return fault;
          // A boolean is refused, because `return balance < 0` could mean either a pass or a failure.
          throw new VarveError(
            'BAD_INPUT',
            `it returned a ${typeof fault}, not a text or undefined`,
          );
        },
      ]),
    ),
  };
}
