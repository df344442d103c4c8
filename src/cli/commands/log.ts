import { connected, databaseCommand, report, type Flags } from '../command.ts';
import { ask } from '../connection/connection.ts';
import { drawGraph, type GraphCommit } from '../log-graph.ts';
import { wholeNumber } from '../options.ts';
import { paint, plain } from '../terminal.ts';

interface Logged extends GraphCommit {
  readonly author: string;
  readonly message: string;
  readonly time: string;
}

const LOG =
  'query ($ref: String, $limit: Int) { _log(ref: $ref, limit: $limit) { identifier author message time parents { identifier } } }';

const describe = ({ identifier, time, author, message }: Logged) =>
  [
    paint('yellow', identifier.slice(0, 8)),
    paint('dim', time.slice(0, 16).replace('T', ' ')),
    paint('cyan', author),
    plain(message.split('\n', 1)[0]!),
  ].join(' ');

/** Through all parents: the newest first, of those whose children are all listed. */
async function withMerged(
  first: readonly Logged[],
  limit: number,
  logOf: (ref: string) => Promise<Logged[]>,
): Promise<Logged[]> {
  const known = new Map(first.map((commit) => [commit.identifier, commit]));
  const listed = new Set<Logged>();
  const waiting = new Set(first.slice(0, 1));
  while (waiting.size > 0 && listed.size < limit) {
    const hasChild = ({ identifier }: Logged) =>
      [...waiting].some(({ parents }) => parents.some((one) => one.identifier === identifier));
    const next = [...waiting]
      .filter((one) => !hasChild(one))
      .reduce((a, b) => (Date.parse(b.time) >= Date.parse(a.time) ? b : a));
    waiting.delete(next);
    listed.add(next);
    for (const { identifier } of next.parents) {
      if (!known.has(identifier)) {
        for (const commit of await logOf(identifier))
          if (!known.has(commit.identifier)) known.set(commit.identifier, commit);
      }
      if (!listed.has(known.get(identifier)!)) waiting.add(known.get(identifier)!);
    }
  }
  return [...listed];
}

export const logCommand = () =>
  databaseCommand('log', 'list commits, newest first')
    .argument('[ref]', 'a branch, tag or commit', 'main')
    .option('-n, --max-count <n>', 'how many', wholeNumber(1), 100)
    .option('--graph', 'draw merged branches too, which is the default on a terminal')
    .option('--no-graph', 'follow only first parents')
    .action((database: string, ref: string, flags: Flags & { maxCount: number; graph?: boolean }) =>
      connected(flags, async (connection) => {
        const logOf = (start: string) =>
          ask<Logged[]>(connection, database, LOG, { ref: start, limit: flags.maxCount });
        const commits = await logOf(ref);
        if (!(flags.graph ?? (process.stdout.isTTY && !flags.json)))
          return report(flags, commits, commits.map(describe));
        const all = await withMerged(commits, flags.maxCount, logOf);
        report(flags, all, drawGraph(all, describe));
      }),
    );
