import { connected, databaseCommand, report, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { drawGraph, type GraphCommit } from '../log-graph.ts';
import { wholeNumber } from '../options.ts';
import { paint, plain } from '../terminal.ts';

interface Logged extends GraphCommit {
  readonly author: string;
  readonly message: string;
  readonly time: string;
}

const historyQuery = (field: string) =>
  `query ($ref: String!, $limit: Int) { ${field} { identifier author message time parents { identifier } } }`;
const LOG = historyQuery('_log(ref: $ref, limit: $limit)');
const GRAPH = historyQuery('_commitGraph(refs: [$ref], limit: $limit)');

const describe = ({ identifier, time, author, message }: Logged) =>
  [
    paint('yellow', identifier.slice(0, 8)),
    paint('dim', time.slice(0, 16).replace('T', ' ')),
    paint('cyan', author),
    plain(message.split('\n', 1)[0]!),
  ].join(' ');

export const logCommand = () =>
  databaseCommand('log', 'list commits, newest first')
    .argument('[ref]', 'a branch, tag or commit', 'main')
    .option('-n, --max-count <n>', 'how many', wholeNumber(1), 100)
    .option('--graph', 'draw merged branches too, which is the default on a terminal')
    .option('--no-graph', 'follow only first parents')
    .action((database: string, ref: string, flags: Flags & { maxCount: number; graph?: boolean }) =>
      connected(flags, async (connection) => {
        const isGraph = flags.graph ?? (process.stdout.isTTY && !flags.json);
        const variables = { ref, limit: flags.maxCount };
        const commits = await ask<Logged[]>(connection, database, isGraph ? GRAPH : LOG, variables);
        report(flags, commits, isGraph ? drawGraph(commits, describe) : commits.map(describe));
      }),
    );
