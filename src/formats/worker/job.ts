/** One reading of a file, as the code in the worker sees it. */
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { JsonObject } from '../../json/value.ts';
import { compileSchema, EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import { isRawJson } from '../../model/input/schemaless.ts';
import type { Schema } from '../../model/schema.ts';
import { type Content, type InputRecord, MAX_DOCUMENT_LENGTH } from '../format.ts';
import type { RemoteContext } from '../rdf/remote-context.ts';
import type { JobOptions, JobRequest, JobStart } from './protocol.ts';

/** How many chunks are asked for in advance, and how many batches of results may be unread. */
const WINDOW = 4;
const BATCH_LENGTH = 64 * 1024;

/** Small imports usually follow one another under the same schema, so it is compiled once. */
let last: { definitions: string | undefined; schema: Schema } | undefined;

export class Job {
  readonly options: JobOptions;
  readonly memoryBytes: number;
  readonly unpackedBytes: number;
  readonly #definitions: string | undefined;
  readonly #send: (request: JobRequest) => void;
  readonly #unanswered: PromiseWithResolvers<unknown>[] = [];
  readonly #unread: Promise<unknown>[] = [];
  #batch = '';
  #stopped: Error | undefined;

  constructor(start: JobStart, send: (request: JobRequest) => void) {
    this.options = start.options;
    this.memoryBytes = start.memoryBytes;
    this.unpackedBytes = start.unpackedBytes;
    this.#definitions = start.definitions;
    this.#send = send;
  }

  get schema(): Schema {
    const definitions = this.#definitions;
    if (definitions === undefined) return EMPTY_SCHEMA;
    if (last?.definitions !== definitions) {
      const entries = parseJson(definitions, { maxDepth: Infinity }) as [string, JsonObject][];
      last = { definitions, schema: compileSchema(new Map(entries), { isStored: true }) };
    }
    return last.schema;
  }

  /** The file as it was given, not yet decoded. It can be read once. */
  content(): Content {
    return this.#chunks() as Content;
  }

  /** Await this, so that the job pauses while its results are not being read. */
  emit(result: unknown): Promise<unknown> | undefined {
    const json = printJson(result);
    if (json.length > MAX_DOCUMENT_LENGTH) {
      const message = `The file holds a document of more than ${MAX_DOCUMENT_LENGTH} characters`;
      throw new VarveError('LIMIT_EXCEEDED', message);
    }
    this.#batch += this.#batch === '' ? json : `,${json}`;
    return this.#batch.length < BATCH_LENGTH ? undefined : this.flush();
  }

  async emitRecords(records: AsyncIterable<InputRecord>): Promise<void> {
    for await (const { input, place, cleared } of records) {
      await this.emit([input, place, isRawJson(input as JsonObject), cleared ?? null]);
    }
  }

  flush(): Promise<unknown> | undefined {
    if (this.#batch === '') return undefined;
    this.#unread.push(this.#ask({ kind: 'results', json: `[${this.#batch}]` }));
    this.#batch = '';
    return this.#unread.length > WINDOW ? this.#unread.shift() : undefined;
  }

  readonly onNote = (note: string): void => void this.#ask({ kind: 'note', note });

  readonly onShare = (share: number): void => void this.#ask({ kind: 'share', share });

  fetchContext(url: string): Promise<RemoteContext> {
    return this.#ask({ kind: 'context', url }) as Promise<RemoteContext>;
  }

  answer(value: unknown): void {
    this.#unanswered.shift()?.resolve(value);
  }

  /** Makes the job fail at its next request. */
  stop(): void {
    this.#stopped = new Error('The job was stopped');
    for (const { reject } of this.#unanswered.splice(0)) reject(this.#stopped);
  }

  async *#chunks() {
    const asked = Array.from({ length: WINDOW }, () => this.#ask({ kind: 'chunk' }));
    for (let chunk; (chunk = await asked.shift()) !== undefined; await this.flush()) {
      asked.push(this.#ask({ kind: 'chunk' }));
      yield chunk;
    }
  }

  #ask(request: JobRequest): Promise<unknown> {
    const answer = Promise.withResolvers();
    // A request that was made in advance may be rejected with nobody waiting for it.
    answer.promise.catch(() => {});
    if (this.#stopped) {
      answer.reject(this.#stopped);
    } else {
      this.#unanswered.push(answer);
      this.#send(request);
    }
    return answer.promise;
  }
}
