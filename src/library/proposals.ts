/** The proposals of a database. */
import { VarveError } from '../common/errors.ts';
import type { Review } from '../service/review.ts';
import {
  MAIN_BRANCH,
  stagedRef,
  type Page,
  type Proposal as StoredProposal,
  type ProposalStatus,
  type Resolution,
  type Validation,
} from '../service/values.ts';

import type { Connection } from './connection.ts';
import { takeKey, type Keyed, type OnlyKey } from './idempotency.ts';
import { RESOLVE, takeOptions } from './options.ts';
import { toChange, toDate, type Change } from './results.ts';
import {
  requireKnownKeys,
  requireOneOf,
  requireText,
  takeJson,
  takePage,
  takeTime,
} from './values.ts';

/** As it was when it was read. */
export interface Proposal {
  readonly id: string;
  readonly status: ProposalStatus;
  readonly submitter: string;
  readonly message: string;
  /** The branch to change. */
  readonly target: string;
  /** The staged state, for `database.at` and `database.diff`. */
  readonly ref: string;
  readonly commitAt: Date | undefined;
  readonly approvers: readonly string[];
  /** These are set by committing. `commit` is an id, and `version` that of a proposed document. */
  readonly committer: string | undefined;
  readonly commit: string | undefined;
  readonly version: number | undefined;
  changes(): Promise<Change[]>;
  validations(): Promise<readonly Validation[]>;
}

export interface ProposalOptions extends Keyed {
  /** The branch to change; by default, `main`. */
  readonly into?: string;
  readonly message?: string;
  /** Commits it at this time, or as soon after as its validators allow. */
  readonly commitAt?: Date;
}

export function toProposal(connection: Connection, stored: StoredProposal): Proposal {
  const { id, status, submitter, message, target, approvers, committer, commit, version } = stored;
  return {
    ...{ id, status, submitter, message, target, approvers, committer, commit, version },
    ref: stagedRef(stored),
    commitAt: stored.commitAt === undefined ? undefined : toDate(stored.commitAt),
    async changes() {
      const changes = await connection.call(async ({ review }) =>
        (await review.staged(stored))?.changes(),
      );
      return changes?.map(toChange) ?? [];
    },
    validations: () => connection.call(({ review }) => review.validations(stored)),
  };
}

export class Proposals {
  readonly #connection: Connection;

  /** @internal */
  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async get(id: string): Promise<Proposal | undefined> {
    const found = await this.#call((review) => review.get(requireText('id', id)));
    return found && this.#shown(found);
  }

  /** Newest first. */
  async list(options: Page & { readonly status?: ProposalStatus } = {}): Promise<Proposal[]> {
    requireOneOf('a status', options.status, ['PENDING', 'COMMITTED', 'ABANDONED', 'STALE']);
    return (
      await this.#call((review) => review.list(options.status, takePage(options, 'status')))
    ).map(this.#shown);
  }

  /** Proposes a document's whole new value. A base version of 0 creates it, and null deletes it. */
  async submit(
    id: string,
    baseVersion: number,
    newValue: object | null,
    options: ProposalOptions = {},
  ): Promise<Proposal> {
    if (!Number.isSafeInteger(baseVersion))
      throw new VarveError('BAD_INPUT', 'The base version must be a whole number');
    const document = { entityId: requireText('id', id), baseVersion, newValue: takeJson(newValue) };
    return this.#change(['submit', document], options, (review) =>
      review.submitDocument({ ...takeSubmission(options), ...document }),
    );
  }

  async proposeMerge(from: string, options: ProposalOptions = {}): Promise<Proposal> {
    return this.#change(['proposeMerge', from], options, (review) =>
      review.submitMerge({ ...takeSubmission(options), from: requireText('ref', from) }),
    );
  }

  /** For an external validator that lists `admin` as a reporter. */
  async report(
    id: string,
    { validator, status, detail }: Validation,
    options?: OnlyKey,
  ): Promise<Proposal> {
    requireOneOf('a status', requireText('status', status), ['PENDING', 'SUCCEEDED', 'FAILED']);
    const report = {
      validator,
      status,
      detail: detail === undefined ? detail : requireText('detail', detail),
    };
    return this.#change(['report', id, report], takeKey(options), (review) =>
      review.report(requireText('id', id), report),
    );
  }

  async approve(id: string, options?: OnlyKey): Promise<Proposal> {
    return this.#change(['approve', id], takeKey(options), (review) =>
      review.approve(requireText('id', id)),
    );
  }

  /** Fails with `VALIDATION_INCOMPLETE` unless every validator has succeeded. */
  async commit(
    id: string,
    options: { readonly resolutions?: readonly Resolution[] } & Keyed = {},
  ): Promise<Proposal> {
    const { idempotencyKey, ...others } = options;
    const { resolutions } = takeOptions(others, { resolutions: RESOLVE.resolutions });
    return this.#change(['commit', id, resolutions], { idempotencyKey }, (review) =>
      review.commit(requireText('id', id), resolutions),
    );
  }

  async abandon(id: string, options?: OnlyKey): Promise<Proposal> {
    return this.#change(['abandon', id], takeKey(options), (review) =>
      review.abandon(requireText('id', id)),
    );
  }

  readonly #shown = (stored: StoredProposal) => toProposal(this.#connection, stored);

  async #change(
    request: unknown[],
    options: Keyed,
    work: (review: Review) => Promise<StoredProposal>,
  ) {
    return this.#shown(await this.#connection.once(request, options, ({ review }) => work(review)));
  }

  #call<T>(work: (review: Review) => Promise<T>): Promise<T> {
    return this.#connection.call(({ review }) => work(review));
  }
}

function takeSubmission(options: ProposalOptions) {
  requireKnownKeys('an option', options, ['into', 'message', 'commitAt', 'idempotencyKey']);
  const { into = MAIN_BRANCH, message, commitAt } = options;
  return {
    target: requireText('branch name', into),
    message: message === undefined ? undefined : requireText('message', message),
    commitAt: commitAt === undefined ? undefined : takeTime(commitAt),
  };
}
