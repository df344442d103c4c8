/** What one user can do with a database's webhooks. All of it needs `manage_capabilities`. */
import { randomBytes } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import type { Hash } from '../store/hash.ts';
import type { Network } from '../sync/network.ts';
import { typesNamed } from '../versioning/changes.ts';
import { noSuchBranch } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import { cursorAtHead, lagOf } from '../webhooks/events.ts';
import {
  listWebhooks,
  newSecret,
  parseSecret,
  parseTarget,
  toEntry,
  WEBHOOK,
  type Webhook,
} from '../webhooks/webhook.ts';
import type { Authorizer } from './authorizer.ts';
import { asJson, type Once } from './idempotency.ts';

const ID_BYTES = 10;

export interface NewWebhook {
  readonly url: string;
  readonly branch: string;
  /** With their descendants. By default, all documents and definitions. */
  readonly classes?: readonly string[];
  /** `whsec_` and a key in base64. By default, one is made. */
  readonly secret?: string;
}

export interface WebhookStatus extends Omit<Webhook, 'revision' | 'cursor' | 'secret'> {
  /** Shown only when the webhook is created. */
  readonly secret?: string;
  /** The last commit that was delivered or passed over. */
  readonly cursor: Hash;
  /** How many commits and moves of the branch lie after that. */
  readonly lag: number;
}

export class Webhooks {
  readonly #authorizer: Authorizer;
  readonly #network: Network;
  readonly #once: Once;

  constructor(authorizer: Authorizer, network: Network, once: Once) {
    this.#authorizer = authorizer;
    this.#network = network;
    this.#once = once;
  }

  /** Oldest first. */
  async list(): Promise<WebhookStatus[]> {
    const repository = this.#repository;
    return Array.fromAsync(await listWebhooks(repository.archive.store), async (webhook) =>
      statusOf(webhook, await lagOf(repository, webhook)),
    );
  }

  /** It is told of the commits after this call. */
  async create(request: NewWebhook): Promise<WebhookStatus & { readonly secret: string }> {
    const repository = this.#repository;
    const { store } = repository.archive;
    const { url, branch, secret = newSecret() } = request;
    this.#network.requireAllowed(parseTarget(url));
    parseSecret(secret);
    return this.#once(asJson(), async (recorder) => {
      requireWithin('webhooks', (await listWebhooks(store)).length + 1);
      const webhook: Webhook = {
        ...{ id: randomBytes(ID_BYTES).toString('hex'), revision: 0, url, branch, secret },
        classes: await requireClasses(repository, request),
        createdAt: Date.now() * 1000,
        cursor: await cursorAtHead(repository, branch),
      };
      const status = { ...statusOf(webhook, 0), secret };
      recorder?.note(status);
      // This fails only if another copy of the request came first, and then its answer is given.
      await store.writeEntries([toEntry(webhook), ...(recorder ? [await recorder.entry()] : [])]);
      return status;
    });
  }

  async delete(id: string): Promise<void> {
    const { store } = this.#repository.archive;
    return this.#once(asJson(), async (recorder) => {
      const [entry] = await store.readEntries(WEBHOOK, [id]);
      if (!entry) throw new VarveError('NOT_FOUND', `There is no webhook ${JSON.stringify(id)}`);
      recorder?.note();
      const removal = { kind: WEBHOOK, key: id, value: undefined };
      await store.writeEntries([removal, ...(recorder ? [await recorder.entry()] : [])]);
    });
  }

  get #repository(): Repository {
    return this.#authorizer.repository('manage');
  }
}

async function requireClasses(repository: Repository, { branch, classes }: NewWebhook) {
  const found = await repository.refs.getBranch(branch);
  if (!found) throw noSuchBranch(branch);
  if (classes?.length === 0)
    throw new VarveError('BAD_INPUT', 'Name at least one class, or leave the classes out for all');
  const { schema } = await repository.snapshot(found.head);
  const unknown = classes?.find((name) => typesNamed(schema, name).length === 0);
  if (unknown !== undefined)
    throw new VarveError('NOT_FOUND', `There is no class ${JSON.stringify(unknown)}`);
  return classes && [...new Set(classes)];
}

function statusOf(webhook: Webhook, lag: number): WebhookStatus {
  const { id, url, branch, classes, createdAt, deliveredAt, lastFailure, retryAt } = webhook;
  const cursor = webhook.cursor.commit;
  return { id, url, branch, classes, createdAt, cursor, lag, deliveredAt, lastFailure, retryAt };
}
