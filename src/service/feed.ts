/**
 * Follows one branch for all its idle subscribers, so that a commit costs nothing for each of those
 * whom it does not concern.
 *
 * A subscriber that has caught up sleeps here. The feed works out each commit's changes once, and
 * wakes only those whose interests a changed document may meet. They then read the commit by
 * themselves, with their own rights, so the feed decides nothing of what anybody sees.
 */
import { UNLIMITED } from '../common/budget.ts';
import { withoutTrace } from '../common/tracing.ts';
import { WatchList, type Interest } from '../query/watch-list.ts';
import { interestsInView } from '../rules/interests.ts';
import { Sight } from '../rules/sight.ts';
import type { Commit } from '../versioning/commit.ts';
import { branchRef } from '../versioning/refs.ts';
import type { Repository } from '../versioning/repository.ts';
import type { ChangeNotifier, Idle } from '../versioning/watch.ts';
import type { Authorizer } from './authorizer.ts';
import type { ChangeSelection } from './commit-view.ts';

/** A larger commit wakes everybody, since matching it would hold up the events of all. */
const MOST_CHANGES = 5000;

interface Sleep {
  /** The last commit that the subscriber has seen. */
  readonly last: Commit;
  readonly interests: readonly Interest[];
  /** The version of the rights from before the interests were worked out. */
  readonly rights: unknown;
  readonly signal: AbortSignal;
}

interface Sleeper {
  wake(): void;
  fail(error: unknown): void;
}

const feeds = new WeakMap<ChangeNotifier, Map<string, Feed>>();

/** Lets a subscriber to some documents sleep on the branch's feed. */
export function idleFor(
  subscriber: Authorizer,
  branch: string,
  { classes, filter }: Pick<ChangeSelection, 'classes' | 'filter'>,
  signal: AbortSignal,
): Idle {
  const ref = branchRef(branch);
  const watched = classes.map(({ storedName }) => ({ type: storedName, filter }));
  return async (last) => {
    const rights = await subscriber.readVersion();
    const authorizer = await subscriber.current();
    // The feed may outlive this request, and pins what it reads by itself.
    const repository = authorizer.repository('read', ref).until(undefined);
    const scope = authorizer.getScope('read', ref);
    const sight = scope && new Sight((await repository.snapshot(last)).source, scope, UNLIMITED);
    const interests = sight ? interestsInView(sight, watched) : watched;

    const running = feeds.getOrInsertComputed(repository.notifier, () => new Map());
    const start = () =>
      new Feed(repository, branch, last, subscriber.readVersion, () => running.delete(branch));
    return running.getOrInsertComputed(branch, start).sleep({ last, interests, rights, signal });
  };
}

class Feed {
  readonly #repository: Repository;
  readonly #readRights: () => Promise<unknown>;
  readonly #stopped = new AbortController();
  readonly #watchList = new WatchList<Sleeper>();
  /** By the rights under which they fell asleep. */
  readonly #sleepers = new Map<unknown, Set<Sleeper>>();
  /** The last commit that has been matched. */
  #position: Commit;

  constructor(
    repository: Repository,
    branch: string,
    start: Commit,
    readRights: () => Promise<unknown>,
    onStop: () => void,
  ) {
    this.#repository = repository;
    this.#readRights = readRights;
    this.#position = start;
    this.#stopped.signal.addEventListener('abort', onStop);
    withoutTrace(() => this.#run(branch)).catch((error: unknown) => {
      for (const sleeper of this.#everybody()) sleeper.fail(error);
      this.#stopped.abort();
    });
  }

  /** Resolves as `Idle` does. It is undefined at once if the feed is past `last`, or on another history. */
  async sleep({ last, interests, rights, signal }: Sleep): Promise<Commit | undefined> {
    const behind = this.#position;
    const { commits } = this.#repository.archive;
    if (behind.id !== last.id && !(await commits.isOnChain(behind, last))) return undefined;
    if (this.#position !== behind || this.#stopped.signal.aborted) return undefined;

    const { promise, resolve, reject } = Promise.withResolvers<Commit>();
    const group = this.#sleepers.getOrInsert(rights, new Set());
    const leave = () => {
      if (!group.delete(sleeper)) return;
      if (group.size === 0) this.#sleepers.delete(rights);
      if (this.#sleepers.size === 0) this.#stopped.abort();
      for (const remove of removals) remove();
      signal.removeEventListener('abort', sleeper.wake);
    };
    const sleeper = {
      wake: () => {
        resolve(this.#position.depth > last.depth ? this.#position : last);
        leave();
      },
      fail: (error: unknown) => {
        reject(error);
        leave();
      },
    };
    const removals = interests.map((interest) => this.#watchList.add(sleeper, interest));
    group.add(sleeper);
    signal.addEventListener('abort', sleeper.wake);
    if (signal.aborted) sleeper.wake();
    return promise;
  }

  async #run(branch: string): Promise<void> {
    const commits = this.#repository.follow(branch, this.#position, this.#stopped.signal, (last) =>
      this.#restAt(last),
    );
    for await (const commit of commits) {
      const [changed, rights] = [await this.#changedIn(commit), await this.#readRights()];
      // From here on nothing waits, so nobody can fall asleep between the match and the new position.
      const woken = new Set(changed ? [] : this.#everybody());
      for (const [theirs, group] of this.#sleepers)
        if (theirs !== rights) for (const sleeper of group) woken.add(sleeper);
      for (const document of changed ?? [])
        for (const sleeper of this.#watchList.watchersOf(document)) woken.add(sleeper);
      for (const sleeper of woken) sleeper.wake();
      this.#position = commit;
    }
  }

  /** After an erasure the branch is at another commit, and all must let go of the old one. */
  #restAt(last: Commit): Promise<undefined> {
    if (last.id !== this.#position.id) for (const sleeper of this.#everybody()) sleeper.wake();
    this.#position = last;
    return Promise.resolve(undefined);
  }

  /** Each changed document as it was and as it is. Undefined if the commit may concern anybody. */
  async #changedIn(commit: Commit) {
    const { id, schema } = this.#position;
    if (commit.parents[0] !== id || commit.schema !== schema) return undefined;
    const after = await this.#repository.snapshot(commit);
    const before = await after.at(this.#position);
    const documents = [];
    for await (const batch of before.source.layer.changesTo(after.source.layer)) {
      for (const change of batch)
        for (const body of [change.before, change.after])
          if (body) documents.push({ id: change.id, body });
      if (documents.length > MOST_CHANGES) return undefined;
    }
    return documents;
  }

  #everybody(): Sleeper[] {
    return [...this.#sleepers.values()].flatMap((group) => [...group]);
  }
}
