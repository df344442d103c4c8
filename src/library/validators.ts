/** Gives the service what it needs to run query and function validators. */
import { VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import type { ValidatorRunners } from '../service/database.ts';
import type { GraphQL } from './graphql.ts';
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
  graphql: () => GraphQL,
  functions: Readonly<Record<string, ValidatorFunction>>,
): ValidatorRunners {
  return {
    async runQuery(database, state, query) {
      const { data, errors = [] } = await graphql().query<JsonObject>(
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
          const snapshot = new Snapshot({ database, graphql: graphql() }, state);
          const fault: unknown = await check(snapshot, toProposal(database, proposal));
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
