import { VarveError } from '../../common/errors.ts';
import type { Highlight } from '../../index.ts';
import { connected, databaseCommand, report, shortId, type Flags } from '../command.ts';
import { ask } from '../connection.ts';
import { wholeNumber } from '../options.ts';
import { paint, plain } from '../terminal.ts';

interface Found {
  readonly score: number;
  readonly highlights: readonly Highlight[];
  readonly document: { readonly _id: string };
}

type SearchFlags = Flags & { ref: string; class?: string; maxCount: number; prefix?: boolean };

const HEAD = 'query ($ref: String) { _at(ref: $ref) { _head { identifier } } }';
const SEARCH = `query ($query: String!, $type: String, $prefix: Boolean, $limit: Int) {
  _search(query: $query, type: $type, prefix: $prefix, limit: $limit) {
    score highlights { field fragments { text match } cutBefore cutAfter } document { _id } } }`;

export const searchCommand = () =>
  databaseCommand('search', 'search the texts that are marked with @search')
    .argument('<words...>', 'the query; put -- before it if a word starts with a minus')
    .option('--ref <ref>', 'a branch, tag or commit', 'main')
    .option('--class <name>', 'only this class, with its descendants')
    .option('-n, --max-count <n>', 'how many', wholeNumber(1), 10)
    .option('--prefix', 'complete the last word')
    .action((database: string, words: string[], flags: SearchFlags) =>
      connected(flags, async (connection) => {
        const { ref, class: type, prefix, maxCount: limit } = flags;
        const at = await ask<{ _head: { identifier: string } }>(connection, database, HEAD, {
          ref,
        });
        // The commit's own endpoint has the classes of that commit.
        const endpoint = `${database}/local/commit/${at._head.identifier}`;
        const variables = { query: words.join(' '), type, prefix, limit };
        const found = await ask<Found[]>(connection, endpoint, SEARCH, variables).catch(explain);
        const hits = found.map(({ document, ...hit }) => ({ id: shortId(document._id), ...hit }));
        const lines = hits.flatMap(({ id, score, highlights }) => [
          `${paint('yellow', id)} ${paint('dim', score.toPrecision(3))}`,
          ...highlights.map(describe),
        ]);
        report(flags, hits, lines);
      }),
    );

/** Classes without a searched text have no `_search`. */
function explain(error: unknown): never {
  if (!(error instanceof VarveError) || !error.message.includes('field "_search"')) throw error;
  throw new VarveError('BAD_INPUT', 'No class has a field that is marked with @search');
}

function describe({ field, fragments, cutBefore, cutAfter }: Highlight): string {
  const passage = fragments.map(({ text, match }) => {
    const line = text.replace(/\s+/g, ' ');
    return match ? paint('bold', line) : plain(line);
  });
  return `  ${paint('cyan', field)}: ${cutBefore ? '…' : ''}${passage.join('')}${cutAfter ? '…' : ''}`;
}
