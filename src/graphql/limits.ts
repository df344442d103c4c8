import { VarveError } from '../common/errors.ts';

/** Each is set well above ordinary use, the introspection query included. */
export const DEFAULT_LIMITS = {
  bodyBytes: 32 * 1024 * 1024,
  jsonDepth: 256,
  queryTokens: 200_000,
  queryDepth: 32,
  queryFields: 10_000,
  aliases: 1000,
  batch: 50,
  rows: 250_000,
  values: 2_500_000,
  timeMs: 30_000,
  subscriptions: 100,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

export const LIMIT_DESCRIPTIONS: Readonly<Record<keyof Limits, string>> = {
  bodyBytes: 'bytes in a request body or a WebSocket message',
  jsonDepth: 'levels of nesting in variables and in the text of a query',
  queryTokens: 'tokens in the text of a query',
  queryDepth: 'levels of fields in an operation',
  queryFields: 'fields in a query, with its fragments written out',
  aliases: 'aliases in a query, with its fragments written out',
  batch: 'operations in one batch',
  rows: 'rows that one operation reads',
  values: 'values in the answer to one operation',
  timeMs: 'milliseconds that one operation, or one event of a subscription, may take',
  subscriptions: 'operations running at once on one WebSocket',
};

export const fixedLimit = (most: number, what: string): VarveError =>
  new VarveError('LIMIT_EXCEEDED', `The limit is ${most} ${what}`);

export const limitExceeded = (limits: Limits, limit: keyof Limits): VarveError =>
  fixedLimit(limits[limit], LIMIT_DESCRIPTIONS[limit]);
