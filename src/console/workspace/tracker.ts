/**
 * Finds the commit that a ref stands for, and keeps up as branches move. Views read only that
 * commit's endpoint, so everything on the screen comes from one state.
 */
import type { Client } from 'urql';
import { printJson } from '../../json/print.ts';
import { connect, requestsEnded } from '../api/client.ts';
import { requireData } from '../api/errors.ts';
import { loadClasses, type Classes } from '../classes/classes.ts';
import type { PositionQuery } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import type { Account } from '../session/account.ts';
import type { Database } from '../session/session.ts';

const PositionOf = graphql(`
  query Position($at: String!, $mayReadHistory: Boolean!) {
    _at(ref: $at) {
      _head {
        identifier
        time @include(if: $mayReadHistory)
        schema {
          layer_identifier
        }
      }
      schemaless: _documents(type: "sys:JSONDocument", limit: 1)
    }
    _branches @include(if: $mayReadHistory) {
      name
      head {
        ...Commit
      }
      protection {
        validators {
          name
        }
      }
    }
    _tags @include(if: $mayReadHistory) {
      name
      commit {
        ...Commit
      }
    }
  }
`);

const RefsChanged = graphql(`
  subscription RefsChanged {
    _refsChanged
  }
`);

const ProposalChanged = graphql(`
  subscription ProposalChanged {
    _proposalChanged {
      id
    }
  }
`);

/** The least time between two refreshes that changes in the database cause. */
const PAUSE_MS = 400;
const RECONNECT_MS = 5000;

export type Branch = NonNullable<PositionQuery['_branches']>[number];

export interface Position {
  readonly commit: PositionQuery['_at']['_head'];
  readonly branches: readonly Branch[];
  readonly tags: NonNullable<PositionQuery['_tags']>;
  readonly classes: Classes;
  readonly hasSchemaless: boolean;
  /** The commit's endpoint. A new client makes every view ask again. */
  readonly reader: Client;
}

interface State {
  /** After an error, this is the last position that was loaded. */
  readonly position?: Position;
  readonly error?: unknown;
  readonly isLive?: boolean;
}

export class Tracker {
  readonly #path: readonly string[];
  readonly #account: Account;
  readonly #client: Client;
  readonly #variables;
  #state: State = {};
  #onChange: (() => void) | undefined;
  #queue = Promise.resolve();
  #isScheduled = false;
  /** Whether the scheduled refresh reloads the views even if no ref moved, as when a proposal changed. */
  #isForced = false;
  /** The answer that the position was made from. */
  #shown: string | undefined;

  constructor({ organization, name, actions }: Database, at: string, account: Account) {
    this.#path = [organization, name];
    this.#account = account;
    this.#client = connect(this.#path, account);
    this.#variables = { at, mayReadHistory: actions.includes('commit_read_access') };
  }

  readonly getState = (): State => this.#state;

  readonly subscribe = (onChange: () => void): (() => void) => {
    this.#onChange = onChange;
    void this.refresh();
    return this.#variables.mayReadHistory ? this.#follow() : () => {};
  };

  /** Resolves once the position is at least as new as this call. */
  readonly refresh = (): Promise<void> => this.#enqueue(true);

  #enqueue(isForced: boolean): Promise<void> {
    return (this.#queue = this.#queue
      .then(() => this.#load(isForced))
      .catch((error: unknown) => {
        this.#shown = undefined;
        this.#update({ error });
      }));
  }

  async #load(isForced: boolean): Promise<void> {
    const data = requireData(await this.#client.query(PositionOf, this.#variables));
    const answer = printJson(data);
    if (answer === this.#shown && !isForced) return;
    const { _at, _branches: branches = [], _tags: tags = [] } = data;
    const commit = _at._head;
    const reader = connect([...this.#path, 'local', 'commit', commit.identifier], this.#account);
    const known = this.#state.position;
    const classes =
      known?.commit.schema.layer_identifier === commit.schema.layer_identifier
        ? known.classes
        : await loadClasses(reader);
    const hasSchemaless = _at.schemaless.length > 0;
    this.#shown = answer;
    this.#update({
      position: { commit, branches, tags, classes, hasSchemaless, reader },
      error: undefined,
    });
  }

  /** Subscribes to changes, and returns a function that stops. Each failure to connect also refreshes. */
  #follow(): () => void {
    let timer: number | undefined;
    let subscriptions: { unsubscribe(): void }[] = [];
    const stop = () => {
      clearTimeout(timer);
      for (const subscription of subscriptions) subscription.unsubscribe();
    };
    const start = () => {
      subscriptions = [
        this.#client.subscription(ProposalChanged, {}).subscribe(({ data }) => {
          if (data) this.#schedule(true);
        }),
        this.#client.subscription(RefsChanged, {}).subscribe(({ error, hasNext }) => {
          const wasCutOff = this.#state.isLive === false;
          const isLive = hasNext && !error;
          if (isLive !== this.#state.isLive) this.#update({ isLive });
          this.#schedule(wasCutOff);
          if (isLive) return;
          stop();
          timer = setTimeout(start, RECONNECT_MS);
        }),
      ];
    };
    start();
    return stop;
  }

  #schedule(isForced: boolean): void {
    this.#isForced ||= isForced;
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    // The refresh waits for running queries, or a steady stream of commits would restart a slow one for ever.
    const look = async () => {
      await requestsEnded();
      void this.#enqueue(this.#isForced);
      this.#isScheduled = this.#isForced = false;
    };
    setTimeout(() => void look(), PAUSE_MS);
  }

  #update(changes: State): void {
    this.#state = { ...this.#state, ...changes };
    this.#onChange?.();
  }
}
