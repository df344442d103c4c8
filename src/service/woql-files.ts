/** The files that a WOQL query reads with `Get`: uploads, and URLs that the operator allows. */
import type { Budget } from '../common/budget.ts';
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError } from '../common/errors.ts';
import { readBareRows } from '../formats/table/codec.ts';
import { show } from '../model/report.ts';
import { parseUrl } from '../model/url.ts';
import type { Environment } from '../woql/resource.ts';

export interface FileOptions {
  /** By file name. */
  readonly uploads?: ReadonlyMap<string, Uint8Array>;
  /** The origins, such as `https://data.example.org`, that `Get` may fetch from. None by default. */
  readonly allowedOrigins?: readonly string[];
}

/** For all that one query fetches. */
const MAX_FETCHED_BYTES = 64 * 1024 * 1024;

export class CsvFiles {
  readonly #options: FileOptions;
  readonly #end: number;
  readonly #budget: Budget;
  /** A query that runs again reads the same bytes. */
  readonly #fetched = new Map<string, Uint8Array[]>();
  #fetchedBytes = 0;

  constructor(options: FileOptions, budget: Budget) {
    this.#options = options;
    this.#end = performance.now() + budget.limits.timeMs;
    this.#budget = budget;
  }

  readonly open: Environment['openCsv'] = async (source, separator) => {
    const content =
      'post' in source ? [this.#upload(source.post)] : await this.#download(source.url);
    return () => readBareRows(content, separator, { budget: this.#budget, owner: this });
  };

  #upload(fileName: string): Uint8Array {
    const bytes = this.#options.uploads?.get(fileName);
    if (bytes) return bytes;
    const message = `The request has no file named ${show(fileName)}`;
    throw new DetailedError('BAD_INPUT', message, { reason: 'missing_file', fileName });
  }

  async #download(url: string): Promise<Uint8Array[]> {
    const allowed = this.#options.allowedOrigins?.map((origin) => new URL(origin).origin);
    const origin = /^https?:/i.test(url) ? parseUrl(url)?.origin : undefined;
    if (origin === undefined || !allowed?.includes(origin)) {
      throw new VarveError(
        'FORBIDDEN',
        `This server may not fetch ${show(url)}; upload the file instead`,
      );
    }
    if (!this.#fetched.has(url)) {
      const chunks = await this.#fetch(url).catch((cause: Error) => {
        if (cause instanceof VarveError) throw cause;
        throw new VarveError('BAD_INPUT', `Cannot fetch ${show(url)}: ${cause.message}`, { cause });
      });
      this.#fetched.set(url, chunks);
    }
    return this.#fetched.get(url)!;
  }

  async #fetch(url: string): Promise<Uint8Array[]> {
    const left = Math.min(Math.max(0, Math.ceil(this.#end - performance.now())), 2 ** 31 - 1);
    const signal = AbortSignal.any([AbortSignal.timeout(left), this.#budget.signal]);
    // A redirect could lead to an origin that is not allowed.
    const response = await fetch(url, { redirect: 'manual', signal });
    if (!response.ok) {
      await response.body?.cancel();
      throw new Error(`it answered with status ${response.status}`);
    }
    const chunks: Uint8Array[] = [];
    const reader = response.body?.getReader();
    for (let part; (part = await reader?.read()) && !part.done;) {
      const chunk = part.value as Uint8Array;
      if ((this.#fetchedBytes += chunk.length) > MAX_FETCHED_BYTES) {
        await reader?.cancel();
        throw new VarveError('LIMIT_EXCEEDED', `A query may fetch ${MAX_FETCHED_BYTES} bytes`);
      }
      chunks.push(chunk);
    }
    return chunks;
  }
}
