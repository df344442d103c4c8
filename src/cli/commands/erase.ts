import { InvalidArgumentError } from 'commander';
import { parseJson } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import type { ErasureResult, ErasureSummary } from '../../service/values.ts';
import { branchCommand, connected, databaseCommand, report, type Flags } from '../command.ts';
import { ask, branchPath } from '../connection.ts';
import { counted, plain } from '../terminal.ts';

interface EraseFlags extends Flags {
  readonly reason: string;
  readonly field?: string[];
  readonly replaceWith?: Json;
  readonly dryRun?: true;
}

const ERASE = `mutation ($ids: [ID!]!, $fields: [String!], $reason: String!, $replaceWith: JSONValue, $dryRun: Boolean) {
  _erase(ids: $ids, fields: $fields, reason: $reason, replaceWith: $replaceWith, dryRun: $dryRun) { commitsRewritten branches tags proposals } }`;
const LIST = '{ _erasures { id user time reason documents fields isComplete } }';

function json(text: string): Json {
  try {
    return parseJson(text);
  } catch {
    throw new InvalidArgumentError('Expected JSON, such as {"name": "Erased"}.');
  }
}

export const eraseCommand = () =>
  branchCommand('erase', 'remove documents, or fields of them, from all of history, for good')
    .argument('<ids...>', 'as the branch spells them')
    .requiredOption('--reason <text>', 'why; it is kept, so it should name nobody')
    .option(
      '--field <name>',
      'erase only this field; may be repeated',
      (name: string, others: string[] = []) => [...others, name],
    )
    .option('--replace-with <json>', 'stand-ins, by field or by erased id', json)
    .option('--dry-run', 'say what would happen, and change nothing')
    .action(async (database: string, ids: string[], flags: EraseFlags) => {
      const { reason, field: fields, replaceWith, dryRun } = flags;
      const variables = { ids, fields, reason, replaceWith, dryRun };
      const path = branchPath(database, flags.branch);
      const result = await connected(
        flags,
        (connection) => ask<ErasureResult>(connection, path, ERASE, variables),
        'store',
      );
      const refs = [...result.branches, ...result.tags];
      const commits = counted(result.commitsRewritten, 'commit');
      const summary = `${commits} and ${counted(result.proposals, 'proposal')}`;
      report(flags, result, [
        dryRun ? `Would rewrite ${summary}.` : `Erased. Rewrote ${summary}.`,
        ...(refs.length > 0 ? [plain(`Branches and tags: ${refs.join(', ')}`)] : []),
      ]);
    });

type Listed = Omit<ErasureSummary, 'time'> & { readonly time: string };

export const erasuresCommand = () =>
  databaseCommand('erasures', 'list who has erased, when and why').action(
    async (database: string, flags: Flags) => {
      const erasures = await connected(flags, (connection) =>
        ask<Listed[]>(connection, database, LIST),
      );
      const lines = erasures.map(({ time, user, reason, documents, fields, isComplete }) => {
        const what = (fields ? `${fields.join(', ')} of ` : '') + counted(documents, 'document');
        return plain(`${time}  ${user}  ${what}${isComplete ? '' : ', unfinished'}: ${reason}`);
      });
      report(flags, erasures, lines);
    },
  );
