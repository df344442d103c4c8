/** The log of a branch, and the history of a document. */
import { nanosecondsOf, parseDate, parseDateTime } from '../../model/datatypes/date-time.ts';
import {
  logBatches,
  printCommit,
  historyBatches,
  type HistoryEntry,
} from '../../service/history.ts';
import { openState, requireStatePath } from '../../service/resources.ts';
import { eachOf, type Batches } from '../../service/selection.ts';
import { endpoint, type Call } from './endpoint.ts';
import { flag, integer, nonEmpty, required, withDefault, type Parameter } from './parameters.ts';
import { pathOf } from './paths.ts';
import { linesReply, listReply } from './reply.ts';

export const PAGE = {
  start: withDefault(integer('How many to pass over.'), 0),
  count: withDefault(integer('How many to give at most; -1 for all.', -1), -1),
};

export const pageOf = ({ start, count }: Call<typeof PAGE>['input']) => ({
  offset: start,
  limit: count < 0 ? Infinity : count,
});

/** In microseconds since 1970. */
const time = (description: string): Parameter<number | undefined> => ({
  description,
  schema: { type: 'string', format: 'date-time' },
  expected: 'ISO 8601 date or time',
  read(value) {
    if (typeof value !== 'string') return undefined;
    // The plus of a time zone reads as a space unless it was encoded.
    const moment = parseDateTime(value.replace(/ (?=\d\d:\d\d$)/, '+')) ?? parseDate(value);
    return moment && Number(nanosecondsOf(moment) / 1000n);
  },
});

const openHistory = async (call: Call) =>
  (await openState(call.session, requireStatePath(pathOf(call)))).view;

async function getFirst(history: Batches<HistoryEntry>, fits: (entry: HistoryEntry) => boolean) {
  for await (const entry of eachOf(history)) if (fits(entry)) return entry;
  return undefined;
}

export const HISTORY = [
  endpoint({
    method: 'GET',
    path: '/api/log/*',
    operation: 'Log',
    summary: 'List the commits that led to a branch or commit, newest first',
    input: PAGE,
    answer: 'A list of commit documents.',
    async handle(call) {
      const view = await openHistory(call);
      const page = pageOf(call.input);
      async function* batches() {
        for await (const commits of logBatches(view, page)) yield commits.map(printCommit);
        // Clients take the first entry for the head, so a branch with no commit lists the root.
        const listsRoot = view.commit.depth === 0 && page.offset === 0 && page.limit > 0;
        if (listsRoot) yield [printCommit(view.commit)];
      }
      return listReply(batches());
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/history/*',
    operation: 'History',
    summary: 'List the commits that changed a document, newest first',
    input: {
      id: required(nonEmpty('The document or subdocument.')),
      ...PAGE,
      after: time('Only commits at or after this time.'),
      before: time('Only commits before this time.'),
      diff: flag('Adds what each commit changed.'),
      complete: flag('Gives every field of each commit.'),
      created: flag('Gives only the commit that last created it, under `created`.'),
      updated: flag('Gives only the commit that last changed it, under `updated`.'),
      streaming: flag('Gives one entry a line, as `application/x-ndjson`.'),
    },
    answer:
      'A list of entries, each with `author`, `identifier`, `message`, `timestamp` and `user`.',
    async handle(call) {
      const { after, before, diff, complete, created, updated, streaming } = call.input;
      const view = await openHistory(call);
      const written = view.schema.context.expandId(call.input.id);
      const id = await view.resolvePastId(written);
      const history = (window = {}) => historyBatches(view, id, { after, before, ...window });

      async function entryOf(entry: HistoryEntry) {
        const whole = printCommit(entry.commit);
        const { author, identifier, message, timestamp, user = null } = whole;
        return {
          ...(complete
            ? { ...whole, '@id': undefined, '@type': undefined }
            : { author, identifier, message, timestamp, user }),
          diff: diff ? await entry.patch() : undefined,
        };
      }
      async function newest(fits: (entry: HistoryEntry) => boolean) {
        const entry = await getFirst(await history(), fits);
        return entry ? entryOf(entry) : null;
      }
      if (created || updated) {
        return {
          created: created ? await newest(({ change }) => change === 'CREATED') : undefined,
          updated: updated ? await newest(() => true) : undefined,
        };
      }
      async function* entries() {
        for await (const entry of eachOf(await history(pageOf(call.input)))) {
          yield [await entryOf(entry)];
        }
      }
      return streaming ? linesReply(entries(), 'application/x-ndjson') : listReply(entries());
    },
  }),
];
