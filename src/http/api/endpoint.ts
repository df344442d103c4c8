/** A row of the API's table: what it takes, what it does, and how it is described. */
import type { Activity } from '../../common/activity.ts';
import { Budget } from '../../common/budget.ts';
import { VarveError } from '../../common/errors.ts';
import { readLimits, type LimitName, type LimitOptions, type Limits } from '../../common/limits.ts';
import { isJsonObject, type JsonObject } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import type { Service } from '../../service/service.ts';
import type { Session } from '../../service/session.ts';
import type { Exchange, Route } from '../router.ts';
import { readJson } from './body.ts';
import { errorReply, isRefusal, unhandledBody } from './envelopes.ts';
import { answerOnce } from './idempotency.ts';
import { parseQuery, readInput, type Input, type Parameters } from './parameters.ts';
import { requireTrackedPath } from './paths.ts';
import { jsonReply, Reply } from './reply.ts';
import { addWarning } from './warnings.ts';

export interface ApiOptions extends LimitOptions<'maxBodyBytes' | 'maxUploadBytes' | 'woqlTimeMs'> {
  /** Where a JSON-LD context may be fetched from: `host` or `host:port`. */
  readonly contextHosts?: readonly string[];
  /** Where a WOQL query may fetch a table from, such as `https://data.example.org`. */
  readonly csvOrigins?: readonly string[];
}

export interface ApiSettings extends Required<Pick<ApiOptions, 'contextHosts' | 'csvOrigins'>> {
  readonly limits: Limits;
}

export function apiSettings(options: ApiOptions, service: Service): ApiSettings {
  const { contextHosts = [], csvOrigins = [] } = options;
  return { contextHosts, csvOrigins, limits: readLimits(options, service.limits) };
}

export interface Call<Declared extends Parameters = Parameters> extends Exchange {
  readonly session: Session;
  readonly budget: Budget;
  readonly settings: ApiSettings;
  readonly activity: Activity;
  /** The declared parameters. */
  readonly input: Input<Declared>;
}

export interface Endpoint<Declared extends Parameters = Parameters> {
  readonly method: Exclude<Route['method'], 'ANY'>;
  /** As in `Route`. A final `*` is a resource path. */
  readonly path: string;
  /** Names its errors: `Log` gives `api:LogErrorResponse`. */
  readonly operation: string;
  readonly summary: string;
  /** Read from the query string, then from a JSON body. */
  readonly input?: Declared;
  /** The body holds no parameters, and `handle` reads it. */
  readonly content?: { readonly description: string; readonly mediaTypes: readonly string[] };
  /** What a success holds. Several are given by status. */
  readonly answer: string | Readonly<Record<number, string>>;
  /** By default a `GET` has `apiTimeMs`, and any other method `bulkTimeMs`. */
  readonly timeLimit?: LimitName;
  readonly rowLimit?: LimitName;
  /** Without it, only capabilities count. */
  readonly worksUnderRules?: true;
  /** Returns a `Reply`, or else a value that is sent as JSON. */
  handle(call: Call<Declared>): unknown;
}

/** Gives `handle` the types of the parameters. */
export const endpoint = <Declared extends Parameters>(row: Endpoint<Declared>): Endpoint => row;

export function toRoute(row: Endpoint, service: Service, settings: ApiSettings): Route {
  const limits: Limits = {
    ...settings.limits,
    timeMs: settings.limits[row.timeLimit ?? (row.method === 'GET' ? 'apiTimeMs' : 'bulkTimeMs')],
    // Long answers are streamed, so their length costs no memory.
    rows: row.rowLimit ? settings.limits[row.rowLimit] : Infinity,
    values: Infinity,
  };

  async function answer(exchange: Exchange): Promise<void> {
    const { request, response } = exchange;
    using budget = new Budget(limits, () => response.destroyed);
    const signedIn = await service.authenticate(request.headers.authorization, exchange);
    const session = (row.worksUnderRules ? signedIn : signedIn.withoutRules())
      .within(budget)
      .withWarningsTo((message) => addWarning(response, message));
    const reply = await answerOnce(session, exchange, row, (acting) => handle(exchange, acting));
    await reply.sendTo(response, budget);
  }

  async function handle(exchange: Exchange, session: Session): Promise<Reply> {
    const [{ request }, { budget }] = [exchange, session];
    await requireTrackedPath(session, exchange);
    const body = row.input && !row.content ? await readParameters(exchange, budget) : {};
    const input = readInput(row.input ?? {}, parseQuery(request.url!), body);
    const result = await row.handle({
      ...exchange,
      session,
      budget,
      settings,
      activity: service.activity,
      input,
    });
    return result instanceof Reply ? result : jsonReply(result);
  }

  return {
    method: row.method,
    path: row.path,
    handle: (exchange) =>
      answer(exchange).catch((error: unknown) => {
        if (!isRefusal(error) || exchange.response.headersSent) throw error;
        return errorReply(error, exchange, row).sendTo(exchange.response);
      }),
    errorBody: unhandledBody,
  };
}

async function readParameters({ request }: Exchange, budget: Budget): Promise<JsonObject> {
  const body = (await readJson(request, budget)) ?? {};
  if (isJsonObject(body)) return body;
  throw new VarveError('BAD_INPUT', `The body must be a JSON object, not ${show(body)}`);
}
