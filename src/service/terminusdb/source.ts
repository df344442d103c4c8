/** A database on a TerminusDB server, through the routes and parameters that TerminusDB 12 has. */
import { VarveError } from '../../common/errors.ts';
import { JsonSplitter } from '../../formats/objects/json-splitter.ts';
import { decodeText } from '../../formats/text.ts';
import { isJsonNumber, numberText } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { remoteFailure } from '../../sync/errors.ts';
import type { DatabaseName } from '../resource-path.ts';

export interface SourceCommit {
  readonly id: string;
  readonly parent: string | undefined;
  /** It stands in for a first commit while a branch has none. */
  readonly isInitial: boolean;
  readonly author: string;
  readonly message: string;
  /** Microseconds since 1970. */
  readonly time: number;
  /** The ids of its layers. One that equals the parent's has not changed. */
  readonly schema: Json | undefined;
  readonly instance: Json | undefined;
  readonly migration: readonly Json[] | undefined;
  readonly user: Json | undefined;
  readonly metadata: Json | undefined;
}

export interface SourceOptions {
  /** The whole `Authorization` header. Without it, the source is read as `anonymous`. */
  readonly authorization?: string;
  readonly signal?: AbortSignal;
}

const COMMITS_PER_PAGE = 100;

/** The id in a link such as `ValidCommit/ID`. */
const idIn = (link: Json | undefined) =>
  typeof link === 'string' ? link.slice(link.lastIndexOf('/') + 1) : undefined;

export class Source {
  /** `organization/database`, as it is in a URL. */
  readonly path: string;
  readonly #server: URL;
  readonly #options: SourceOptions;

  constructor(server: URL, { organization, name }: DatabaseName, options: SourceOptions) {
    this.path = [organization, name].map(encodeURIComponent).join('/');
    this.#server = server;
    this.#options = options;
  }

  /** The label and the comment. TerminusDB withholds them from some who may read all else. */
  async describe(): Promise<{ label?: string; comment?: string }> {
    const asked = Array.fromAsync(this.#ask(`db/${this.path}?verbose=true`));
    const [{ label, comment } = {}] = await asked.catch((): JsonObject[] => []);
    return typeof label === 'string' && typeof comment === 'string' ? { label, comment } : {};
  }

  async branches(): Promise<{ name: string; head: string | undefined }[]> {
    const route = `document/${this.path}/local/_commits?type=Branch&as_list=true`;
    return Array.fromAsync(this.#ask(route), ({ name, head }) => ({
      name: typeof name === 'string' ? name : this.invalidAnswer(),
      head: idIn(head),
    }));
  }

  /** Newest first. Each page starts at a commit, so it neither shifts nor costs what it skips. */
  async *log(head: string | undefined): AsyncGenerator<SourceCommit> {
    const seen = new Set<string>();
    for (let next = head; next !== undefined;) {
      const route = `log/${this.#at(next)}?count=${COMMITS_PER_PAGE}`;
      const page = await Array.fromAsync(this.#ask(route), (entry) => this.#readCommit(entry));
      if (page.length === 0) this.invalidAnswer();
      for (const commit of page) {
        if (commit.id !== next || seen.size === seen.add(commit.id).size) this.invalidAnswer();
        yield commit;
        next = commit.parent;
      }
    }
  }

  /** The context and all definitions. */
  definitions(commit: string): Promise<JsonObject[]> {
    return Array.fromAsync(this.documents(commit, { graph_type: 'schema' }));
  }

  /** Unfolded, since without unfolding a subdocument is given only by its id. */
  documents(commit: string, query: JsonObject = {}): AsyncGenerator<JsonObject> {
    return this.#ask(`document/${this.#at(commit)}`, { ...query, as_list: true }, 'GET');
  }

  /** A patch, an `Insert` or a `Delete` for each document that differs. */
  diff(before: string, after: string): AsyncGenerator<JsonObject> {
    const versions = { before_data_version: before, after_data_version: after };
    return this.#ask(`diff/${this.path}`, versions);
  }

  async woql(commit: string, query: JsonObject): Promise<readonly JsonObject[]> {
    const [answer] = await Array.fromAsync(this.#ask(`woql/${this.#at(commit)}`, { query }));
    const rows = answer?.['bindings'];
    return isJsonArray(rows) && rows.every(isJsonObject) ? rows : this.invalidAnswer();
  }

  invalidAnswer(): never {
    throw this.#failure('gave an answer that makes no sense. Is it a TerminusDB database?');
  }

  #at(commit: string): string {
    return `${this.path}/local/commit/${encodeURIComponent(commit)}`;
  }

  #readCommit(entry: JsonObject): SourceCommit {
    const { identifier, author, message, timestamp, migration, schema, instance } = entry;
    const hasTexts =
      typeof identifier === 'string' && typeof author === 'string' && typeof message === 'string';
    if (!hasTexts || !isJsonNumber(timestamp)) this.invalidAnswer();
    const time = Math.round(Number(numberText(timestamp)) * 1_000_000);
    if (!Number.isSafeInteger(time) || time < 0) this.invalidAnswer();
    return {
      ...{ id: identifier, author, message, time, schema, instance },
      parent: idIn(entry['parent']),
      isInitial: entry['@type'] === 'InitialCommit',
      migration: isJsonArray(migration) && migration.length > 0 ? migration : undefined,
      user: entry['user'],
      metadata: entry['metadata'],
    };
  }

  /** The objects in the answer, one by one as they arrive. `override` is a method that takes no body. */
  async *#ask(route: string, body?: JsonObject, override?: 'GET'): AsyncGenerator<JsonObject> {
    const { authorization, signal } = this.#options;
    const response = await fetch(new URL(`api/${route}`, this.#server), {
      method: body ? 'POST' : 'GET',
      headers: {
        ...(body && { 'Content-Type': 'application/json' }),
        ...(override && { 'X-HTTP-Method-Override': override }),
        ...(authorization && { Authorization: authorization }),
      },
      body: body && printJson(body),
      redirect: 'manual',
      signal,
    }).catch((error: Error) => {
      signal?.throwIfAborted();
      const { code, message } = (error.cause ?? error) as NodeJS.ErrnoException;
      throw this.#failure(`cannot be reached: ${code ?? message}`);
    });
    if (response.status !== 200) throw await this.#refusal(response);
    const splitter = new JsonSplitter();
    let isEmpty = true;
    try {
      for await (const text of decodeText(response.body!)) {
        isEmpty &&= text === '';
        for (const { value } of splitter.push(text)) yield value;
      }
      splitter.end();
    } catch (error) {
      signal?.throwIfAborted();
      const why = error instanceof VarveError ? error.message : 'it broke off. Try again';
      throw this.#failure(`gave an answer that cannot be read: ${why}`);
    }
    // An empty answer must not pass for a state without documents.
    if (isEmpty) this.invalidAnswer();
  }

  async #refusal(response: Response): Promise<VarveError> {
    const { status } = response;
    const answer = (await response.json().catch(() => null)) as Json;
    const message = isJsonObject(answer) ? answer['api:message'] : undefined;
    if (typeof message !== 'string')
      return this.#failure(`answered with status ${status}. Is it a TerminusDB database?`, status);
    const hint =
      status === 403 && !this.#options.authorization ? '. Sign in as one of its users' : '';
    return this.#failure(`refused: ${message.replace(/\p{Control}/gu, ' ')}${hint}`, status);
  }

  #failure(what: string, status?: number): VarveError {
    return remoteFailure('REMOTE_FAILURE', `${this.#server.href}${this.path} ${what}`, status);
  }
}
