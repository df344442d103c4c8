/** Sends one message, signed as https://www.standardwebhooks.com says. Redirects are never followed. */
import { createHmac } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { LONGEST_TIMER_MS } from '../common/limits.ts';
import type { Network } from '../sync/network.ts';
import type { Message } from './messages.ts';
import { parseSecret, type Webhook } from './webhook.ts';

export interface Refusal {
  /** It quotes nothing of the answer, so that a user cannot read other servers through this one. */
  readonly message: string;
  /** From the header `Retry-After`. */
  readonly waitMs?: number;
}

/** Undefined if the receiver took the message. Throws only once `signal` is aborted. */
export async function post(
  network: Network,
  { url, secret }: Webhook,
  { id, body }: Message,
  signal: AbortSignal,
): Promise<Refusal | undefined> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signature = createHmac('sha256', parseSecret(secret)).update(`${id}.${timestamp}.${body}`);
  const timeoutMs = Math.ceil(Math.min(network.activity.limits.remoteTimeoutMs, LONGEST_TIMER_MS));
  const late = AbortSignal.timeout(timeoutMs);
  try {
    // The operator may have narrowed the hosts since the webhook was made.
    network.requireAllowed(new URL(url));
    const response = await fetch(url, {
      method: 'POST',
      redirect: 'manual',
      signal: AbortSignal.any([signal, late]),
      headers: {
        'content-type': 'application/json',
        'user-agent': 'Varve',
        'webhook-id': id,
        'webhook-timestamp': timestamp,
        'webhook-signature': `v1,${signature.digest('base64')}`,
      },
      body,
    });
    await response.body?.cancel().catch(() => undefined);
    if (response.ok) return undefined;
    const waitMs = Number(response.headers.get('retry-after')) * 1000 || undefined;
    return { message: `The receiver answered with status ${response.status}`, waitMs };
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof VarveError) return { message: error.message };
    if (late.aborted) return { message: `The receiver was silent for ${timeoutMs / 1000} s` };
    const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    return { message: `The receiver cannot be reached: ${code ?? message}` };
  }
}
