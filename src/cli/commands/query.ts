import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonObject } from '../../json/value.ts';
import { command, connected, inOrganization, printSafeJson, type Flags } from '../command.ts';
import { branchPath } from '../connection.ts';
import { readStandardInput } from '../files.ts';

export const queryCommand = () =>
  command('query', 'run a GraphQL query or mutation, and print its answer')
    .argument('<path>', 'org/db, or any other endpoint, such as _system', inOrganization)
    .argument('[query]', 'by default, standard input')
    .option('-b, --branch <name>', 'a branch of org/db')
    .option('--variables <json>', 'an object of variables', '{}')
    .action(
      async (path: string, query: string | undefined, flags: Flags & { variables: string }) => {
        const variables = parseJson(flags.variables);
        if (!isJsonObject(variables))
          throw new VarveError('BAD_INPUT', '--variables must be a JSON object');
        await connected(flags, async (connection) => {
          const endpoint = flags.branch ? branchPath(path, flags.branch) : path;
          const answer = await connection.graphql(
            endpoint,
            query ?? (await readStandardInput()),
            variables,
          );
          console.log(printSafeJson(answer));
          if (answer.errors) process.exitCode = 1;
        });
      },
    );
