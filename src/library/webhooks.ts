/** A database's webhooks. */
import { MAIN_BRANCH } from '../service/values.ts';
import type { NewWebhook, WebhookStatus } from '../service/webhooks.ts';
import type { Connection } from './connection.ts';
import { takeKey, type Keyed, type OnlyKey } from './idempotency.ts';
import { toDate } from './results.ts';
import { requireOptions, requireText, takeList } from './values.ts';

export interface WebhookOptions extends Omit<NewWebhook, 'branch'>, Keyed {
  /** By default, `main`. */
  readonly branch?: string;
}

/** As it was when it was read. */
export interface Webhook extends Pick<WebhookStatus, 'id' | 'url' | 'branch' | 'classes' | 'lag'> {
  /** The last commit that was delivered or passed over. */
  readonly cursor: string;
  readonly createdAt: Date;
  readonly deliveredAt: Date | undefined;
  readonly lastFailure:
    { readonly time: Date; readonly message: string; readonly attempts: number } | undefined;
  /** Set from a failure until the next success. */
  readonly retryAt: Date | undefined;
}

export class Webhooks {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Oldest first. */
  async list(): Promise<Webhook[]> {
    return (await this.#connection.call(({ webhooks }) => webhooks.list())).map(toWebhook);
  }

  /** Posts each later commit of the branch to `url`. Only this call shows the secret. */
  async create(options: WebhookOptions): Promise<Webhook & { readonly secret: string }> {
    const known = {
      url: true,
      branch: true,
      classes: true,
      secret: true,
      idempotencyKey: true,
    } as const;
    const { url, branch = MAIN_BRANCH, classes, secret } = requireOptions(options ?? {}, known);
    const request = {
      url: requireText('url', url),
      branch: requireText('branch name', branch),
      classes: classes && takeList('classes', classes).map((name) => requireText('class', name)),
      secret: secret === undefined ? undefined : requireText('secret', secret),
    };
    const created = await this.#connection.once(['createWebhook'], options, ({ webhooks }) =>
      webhooks.create(request),
    );
    return { ...toWebhook(created), secret: created.secret };
  }

  async delete(id: string, options?: OnlyKey): Promise<void> {
    await this.#connection.once(['deleteWebhook', id], takeKey(options), ({ webhooks }) =>
      webhooks.delete(requireText('id', id)),
    );
  }
}

function toWebhook({
  createdAt,
  deliveredAt,
  lastFailure,
  retryAt,
  ...rest
}: WebhookStatus): Webhook {
  return {
    ...rest,
    createdAt: toDate(createdAt),
    deliveredAt: deliveredAt === undefined ? undefined : toDate(deliveredAt),
    lastFailure: lastFailure && { ...lastFailure, time: toDate(lastFailure.time) },
    retryAt: retryAt === undefined ? undefined : toDate(retryAt),
  };
}
