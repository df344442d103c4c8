/** The routes for probes and for Prometheus. They are answered however busy the server is. */
import { hash, timingSafeEqual } from 'node:crypto';
import { RETRY_AFTER_SECONDS } from '../../common/activity.ts';
import type { Service } from '../../service/service.ts';
import { send } from '../answers.ts';
import type { Exchange, Route } from '../router.ts';
import type { Metrics } from './metrics.ts';

const PING = {
  method: 'GET',
  path: '/api/ok',
  operation: 'Ok',
  summary: 'Tell that the server is up',
  answer: 'Empty.',
} as const;

const READY = {
  method: 'GET',
  path: '/api/ready',
  operation: 'Ready',
  summary: 'Tell whether the store answers',
  answer: { 200: 'It does. Empty.', 503: 'It does not. Empty.' },
} as const;

const METRICS = {
  method: 'GET',
  path: '/api/metrics',
  operation: 'Metrics',
  summary: "Give the server's metrics",
  answer: "Prometheus's text format.",
} as const;

/** These routes are not in the API's table, whose routes all sign the caller in first. */
export const MONITORING = [PING, READY, METRICS];

export interface Monitored {
  readonly service: Service;
  readonly metrics: Promise<Metrics>;
  readonly metricsToken?: string;
}

const NOT_CACHED = { 'Cache-Control': 'no-store' };

export function monitoringRoutes({ service, metrics, metricsToken }: Monitored): Route[] {
  async function sendReadiness({ response }: Exchange) {
    if ((await service.isReady()) && (await service.hasDeclaredIndexes()))
      send(response, 200, '', NOT_CACHED);
    else send(response, 503, '', { ...NOT_CACHED, 'Retry-After': RETRY_AFTER_SECONDS });
  }

  async function sendMetrics(exchange: Exchange) {
    const { request, response } = exchange;
    const { authorization } = request.headers;
    if (!metricsToken || !bearsToken(authorization, metricsToken)) {
      await (await service.authenticate(authorization, exchange)).authorizeMonitoring();
    }
    const loaded = await metrics;
    send(response, 200, await loaded.print(), {
      ...NOT_CACHED,
      'Content-Type': loaded.contentType,
    });
  }

  return [
    { ...PING, isUnlimited: true, handle: ({ response }) => send(response, 200) },
    { ...READY, isUnlimited: true, handle: sendReadiness },
    { ...METRICS, isUnlimited: true, handle: sendMetrics },
  ];
}

/** Compares digests, so that the time taken reveals nothing about the token. */
function bearsToken(header = '', token: string): boolean {
  const digest = (text: string) => hash('sha256', text, 'buffer');
  const [, given = ''] = /^bearer +(.*)$/is.exec(header) ?? [];
  return timingSafeEqual(digest(given), digest(token));
}
