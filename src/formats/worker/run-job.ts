/** Runs a job in a worker: feeds it the file, answers its requests, and gives its results. */
import { UNLIMITED } from '../../common/budget.ts';
import { pace } from '../../common/pace.ts';
import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { JsonObject } from '../../json/value.ts';
import { asRawJson } from '../../model/input/schemaless.ts';
import type { Content, InputRecord, ReadOptions } from '../format.ts';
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
  usualSeparator: true,
  headerRow: true,
  decimalMark: true,
  dateOrder: true,
  listSeparator: true,
  skipColumns: true,
  skipRows: true,
  type: true,
  syntax: true,
  maxTriples: true,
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

/** For a job that calls `emitRecords`. */
export async function* readRecords(
  name: JobName,
  content: Content,
  options: RunOptions,
): AsyncGenerator<InputRecord> {
  for await (const batch of runJob<[JsonObject, string, boolean]>(name, content, options)) {
    for (const [input, place, isRaw] of batch) {
      yield { input: isRaw ? asRawJson(input) : input, place };
    }
  }
}

async function* chunksOf(content: Content) {
  for await (const piece of content) yield* inChunks(piece);
}
