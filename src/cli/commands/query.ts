import { command, connected, inOrganization, printSafeJson, type Flags } from '../command.ts';
import { branchPath } from '../connection.ts';
import { readStandardInput } from '../files.ts';
import { keyOption, parseObject } from '../options.ts';

export const queryCommand = () =>
  command('query', 'run a GraphQL query or mutation, and print its answer')
    .argument('<path>', 'org/db, or any other endpoint, such as _system', inOrganization)
    .argument('[query]', 'by default, standard input')
    .option('-b, --branch <name>', 'a branch of org/db')
    .option('--variables <json>', 'an object of variables', '{}')
    .addOption(keyOption())
    .action(
      async (path: string, query: string | undefined, flags: Flags & { variables: string }) => {
        const variables = parseObject('--variables', flags.variables);
        await connected(flags, async (connection) => {
          const endpoint = flags.branch ? branchPath(path, flags.branch) : path;
          const answer = await connection.graphql(
            endpoint,
            query ?? (await readStandardInput()),
            variables,
            { idempotencyKey: flags.idempotencyKey },
          );
          console.log(printSafeJson(answer));
          if (answer.errors) process.exitCode = 1;
        });
      },
    );
