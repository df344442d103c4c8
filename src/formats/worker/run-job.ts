/** Runs a job in a worker: feeds it the file, answers its requests, and gives its results. */
import { UNLIMITED } from '../../common/budget.ts';
import { pace } from '../../common/pace.ts';
import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { Json, JsonObject } from '../../json/value.ts';
import { asRawJson } from '../../model/input/schemaless.ts';
import type { Content, InputRecord, ReadOptions, RereadableContent, Skimmed } from '../format.ts';
import { ContextLoader } from '../rdf/remote-context.ts';
import { inChunks } from '../text.ts';
import type { JobName } from './jobs.ts';
import { borrowWorker } from './pool.ts';
import { fromFailure, type JobOptions } from './protocol.ts';

export type RunOptions = Partial<ReadOptions> & JobOptions;

/** Callers' options also hold functions and objects that cannot be sent. */
const SENT_OPTIONS = Object.keys({
  encoding: true,
  separator: true,
  headerRow: true,
  decimalMark: true,
  dateOrder: true,
  listSeparator: true,
  skipColumns: true,
  skipRows: true,
  keepRows: true,
  sheet: true,
  under: true,
  areFeatures: true,
  key: true,
  isPartial: true,
  type: true,
  syntax: true,
  maxTriples: true,
  plainTriples: true,
} satisfies Record<keyof JobOptions, true>) as (keyof JobOptions)[];

/** Gives the results in batches. */
export async function* runJob<Result>(
  name: JobName,
  content: Content,
  options: RunOptions,
): AsyncGenerator<Result[]> {
  const { schema, budget = UNLIMITED, owner = options.budget ?? {} } = options;
  const contexts = new ContextLoader(options.contextHosts ?? []);
  await using chunks = chunksOf(content);
  using loan = await borrowWorker(owner, budget);
  const { worker } = loan;
  const id = worker.start({
    name,
    options: Object.fromEntries(SENT_OPTIONS.map((key) => [key, options[key]])),
    unpackedBytes: budget.limits.uploadBytes,
    definitions: schema && printJson([...schema.definitions]),
  });
  try {
    for (;;) {
      const request = await worker.receive(id);
      let answer: unknown;
      switch (request.kind) {
        case 'chunk':
          answer = (await chunks.next()).value;
          break;
        case 'results':
          requireParsable(request.json);
          yield parseJson(request.json, { maxDepth: Infinity }) as Result[];
          break;
        case 'note':
          options.onNote?.(request.note);
          break;
        case 'share':
          options.onShare?.(request.share);
          break;
        case 'context':
          answer = await contexts.load(request.url);
          break;
        case 'end':
          if (request.failure) throw fromFailure(request.failure);
          return;
      }
      worker.answer(id, answer);
      await pace();
    }
  } finally {
    await worker.finish(id);
  }
}

type SentRecord = [input: JsonObject, place: string, isRaw: boolean, cleared: string[] | null];

/** For a job that calls `emitRecords`. */
export async function* readRecords(
  name: JobName,
  content: Content,
  options: RunOptions,
): AsyncGenerator<InputRecord> {
  for await (const batch of runJob<SentRecord>(name, content, options)) {
    for (const [input, place, isRaw, cleared] of batch) {
      yield { input: isRaw ? asRawJson(input) : input, place, ...(cleared && { cleared }) };
    }
  }
}

/** For a job that emits how many documents it has read from time to time, and then classes. */
export async function inferInWorker(
  name: JobName,
  { content, limited = (all) => all }: RereadableContent,
  options: RunOptions,
  skim: (content: Content, options: RunOptions) => Skimmed,
): Promise<Json[]> {
  const classes: Json[] = [];
  async function* counts() {
    for await (const results of runJob<Json>(name, content(), options)) {
      for (const result of results) {
        if (typeof result === 'number') yield result;
        else classes.push(result);
      }
    }
  }
  const skimAll = () => skim(content(), { ...options, type: undefined, schema: undefined });
  await Array.fromAsync(limited(counts(), skimAll, (count) => count));
  return classes;
}

async function* chunksOf(content: Content) {
  for await (const piece of content) yield* inChunks(piece);
}
