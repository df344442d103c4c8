import type { FieldChange } from '../../json/field-changes.ts';
import { printJson } from '../../json/print.ts';
import { connected, databaseCommand, report, shortId, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { paint } from '../terminal.ts';

interface Changed {
  readonly documentId: string;
  readonly change: string;
  readonly fields: readonly FieldChange[];
}

interface DiffFlags extends Flags {
  readonly class?: string;
  readonly followMigrations?: true;
}

const DIFF = `query ($from: String!, $to: String!, $fromMergeBase: Boolean, $followMigrations: Boolean, $type: String) {
  _diff(from: $from, to: $to, fromMergeBase: $fromMergeBase, followMigrations: $followMigrations, type: $type) { documentId change fields { path before after } } }`;

const linesOf = ({ documentId, change, fields }: Changed) => [
  paint('bold', `${change.toLowerCase()} ${shortId(documentId)}`),
  ...fields.flatMap(({ path, before, after }) => [
    ...(before === null ? [] : [paint('red', `  - ${path.join('.')}: ${printJson(before)}`)]),
    ...(after === null ? [] : [paint('green', `  + ${path.join('.')}: ${printJson(after)}`)]),
  ]),
];

/** `a...b` starts where the two parted, and one ref alone is what its commit changed. */
function rangeOf(first: string, second: string | undefined) {
  if (second !== undefined) return { from: first, to: second };
  const [, from, dots, to] = /^(.+?)(\.{2,3})(.+)$/s.exec(first) ?? [];
  return dots ? { from, to, fromMergeBase: dots.length === 3 } : { from: `${first}~1`, to: first };
}

export const diffCommand = () =>
  databaseCommand('diff', 'show what differs, field by field')
    .argument('[from]', 'a ref, a..b or a...b; a ref alone shows its last commit', 'main')
    .argument('[to]', 'a ref')
    .option('--class <name>', 'only documents of this class')
    .option('--follow-migrations', 'leave out what migrations alone did')
    .action((database: string, from: string, to: string | undefined, flags: DiffFlags) =>
      connected(flags, async (connection) => {
        const changes = await ask<Changed[]>(connection, database, DIFF, {
          ...rangeOf(from, to),
          type: flags.class,
          followMigrations: flags.followMigrations,
        });
        report(flags, changes, changes.flatMap(linesOf));
      }),
    );
