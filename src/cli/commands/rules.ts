import { Command } from 'commander';
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonArray, type Json } from '../../json/value.ts';
import {
  branchCommand,
  connected,
  databaseCommand,
  done,
  printSafeJson,
  report,
  type Flags,
} from '../command.ts';
import { ask, branchPath } from '../connection.ts';
import { readStandardInput, readText } from '../files.ts';
import { parseObject } from '../options.ts';
import { plain } from '../terminal.ts';

interface TryFlags extends Flags {
  readonly name?: string;
  readonly claims?: string;
  readonly variables: string;
}

const get = () =>
  databaseCommand('get', 'print the policies, and warn of those that no longer fit').action(
    (database: string, flags: Flags) =>
      connected(flags, async (connection) => {
        const rules = await ask<{ policies: Json[]; problems: string[] }>(
          connection,
          database,
          '{ _rules { policies problems } }',
        );
        report(flags, rules, [printSafeJson(rules.policies)]);
        for (const problem of rules.problems) console.error(`warning: ${plain(problem)}`);
      }),
  );

const set = () =>
  databaseCommand('set', 'replace the policies')
    .argument('<file>', 'a JSON list of them, or - for standard input')
    .action(async (database: string, file: string, flags: Flags) => {
      const policies = parseJson(await readText(file));
      if (!isJsonArray(policies))
        throw new VarveError('BAD_INPUT', 'The rules must be a JSON list of policies');
      await connected(flags, async (connection) => {
        const query =
          'mutation ($policies: [JSONValue!]!) { _setRules(policies: $policies) { problems } }';
        await ask(connection, database, query, { policies });
        const count = policies.length === 1 ? '1 policy' : `${policies.length} policies`;
        done(flags, `${database} has ${count}.`, { policies: policies.length });
      });
    });

const history = () =>
  databaseCommand('history', 'list the changes of the rules; --json adds their policies').action(
    (database: string, flags: Flags) =>
      connected(flags, async (connection) => {
        const { history } = await ask<{
          history: { version: number; time: string; user: string }[];
        }>(connection, database, '{ _rules { history { version time user policies } } }');
        report(
          flags,
          history,
          history.map(({ version, time, user }) => plain(`${version}  ${time}  ${user}`)),
        );
      }),
  );

const TRY = `query ($query: String!, $variables: JSONValue, $name: String, $claims: JSONValue) {
  _tryRules(query: $query, variables: $variables, name: $name, claims: $claims) { answer reasons }
}`;

const tryOut = () =>
  branchCommand('try', 'run a query or a write as an app user, and store nothing')
    .argument('[query]', 'by default, standard input')
    .option('--claims <json>', "the user's claims; without these or a name, the user is anonymous")
    .option('--name <name>', "the user's name; by default the claim sub")
    .option('--variables <json>', 'an object of variables', '{}')
    .action(async (database: string, query: string | undefined, flags: TryFlags) => {
      const trial = {
        name: flags.name,
        claims: flags.claims === undefined ? undefined : parseObject('--claims', flags.claims),
        variables: parseObject('--variables', flags.variables),
        query: query ?? (await readStandardInput()),
      };
      await connected(flags, async (connection) => {
        const path = branchPath(database, flags.branch);
        const tried = await ask<{ answer: { errors?: Json }; reasons: string[] }>(
          connection,
          path,
          TRY,
          trial,
        );
        report(flags, tried, [printSafeJson(tried.answer), ...tried.reasons.map(plain)]);
        if (tried.answer.errors) process.exitCode = 1;
      });
    });

export const rulesCommand = () =>
  new Command('rules')
    .description('show, change and try the rules for users without a capability')
    .addCommand(get(), { isDefault: true })
    .addCommand(set())
    .addCommand(tryOut())
    .addCommand(history());
