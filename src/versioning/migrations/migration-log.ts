/** Reads from history which migration operations lie between two states. */
import type { Json } from '../../json/value.ts';
import { operationsBetween, operationsBrought } from '../../model/migration/between.ts';
import {
  getRunnable,
  kindOf,
  rewritesDocuments,
  UNRECORDED,
} from '../../model/migration/recorded.ts';
import { pace } from '../../common/pace.ts';
import type { Schema } from '../../model/schema.ts';
import type { LayerSource } from '../../query/layer-source.ts';
import type { Hash } from '../../store/hash.ts';
import type { Commit } from '../commit.ts';
import type { Archive } from '../snapshot.ts';
import type { Draft } from '../write/draft.ts';

/** A commit, or a draft on top of one. */
export interface State {
  readonly commit: Commit;
  readonly source: LayerSource;
  /** What the draft has run since. */
  readonly operations?: readonly Json[];
}

export async function stateOf(draft: Draft): Promise<State> {
  return { commit: draft.base.commit, source: await draft.source(), operations: draft.migration };
}

export const isMigration = ({ migration }: Commit): boolean =>
  migration?.some(rewritesDocuments) ?? false;

const changesKey = ({ migration }: Commit) =>
  migration?.some((operation) => kindOf(getRunnable(operation)) === 'ChangeKey') ?? false;

/** Where two chains of first parents meet, and the commits above that which change the schema, oldest first. */
interface Fork {
  readonly origin: Commit;
  readonly chains: readonly [Commit[], Commit[]];
}

/** The way from one commit to another leads down to `origin`, and up again. */
interface KeyChanges {
  readonly origin: Commit;
  /** On the way down, newest first. */
  readonly undone: readonly Commit[];
  /** On the way up, oldest first. For a merge, those that it brought in. */
  readonly done: readonly Commit[];
}

export class MigrationLog {
  readonly #archive: Archive;
  /** From a commit, down past those that leave the schema alone. A replay asks once for each commit. */
  readonly #shortcuts = new Map<Hash, Commit>();
  readonly #derived = new Map<Hash, readonly Json[]>();

  constructor(archive: Archive) {
    this.#archive = archive;
  }

  /** Costs the commits since the two parted. Empty if no migration between them rewrites documents. */
  async between(from: State, to: State): Promise<Json[]> {
    const { origin, chains } = await this.#fork(from.commit, to.commit);
    const migrated = async ({ source, operations = [] }: State, chain: Commit[]) => ({
      schema: source.schema,
      operations: [...(await this.#operationsOf(chain)), ...operations],
    });
    const [start, end] = [await migrated(from, chains[0]), await migrated(to, chains[1])];
    const operations = operationsBetween(await this.#schemaOf(origin), start, end);
    return operations.some(rewritesDocuments) ? operations : [];
  }

  /** All that was run from `ancestor` to `head`, in order. */
  async since(ancestor: Commit, head: Commit): Promise<Json[]> {
    const commits: Commit[] = [];
    for (let commit = head; commit.depth > ancestor.depth; await pace()) {
      const parent = await this.#archive.commits.parentOf(commit);
      if (commit.migration || commit.schema !== parent.schema) commits.push(commit);
      commit = parent;
    }
    return this.#operationsOf(commits.reverse());
  }

  /** The commits that changed a key since two commits parted. */
  async keyChanges(from: Commit, to: Commit): Promise<KeyChanges> {
    const { origin, chains } = await this.#fork(from, to);
    const done: Commit[] = [];
    for (const commit of chains[1].filter(changesKey)) {
      const source = commit.parents[1] && (await this.#archive.commits.require(commit.parents[1]));
      const brought = source && (await this.keyChanges(done.at(-1) ?? from, source));
      const isTraceable = brought && brought.undone.length === 0 && brought.done.length > 0;
      done.push(...(isTraceable ? brought.done : [commit]));
    }
    return { origin, undone: chains[0].filter(changesKey).reverse(), done };
  }

  /** Of commits that change the schema, oldest first. */
  async #operationsOf(commits: readonly Commit[]): Promise<Json[]> {
    const operations: (readonly Json[])[] = [];
    for (const commit of commits) operations.push(commit.migration ?? (await this.#derive(commit)));
    return operations.flat();
  }

  #schemaOf({ schema }: Commit): Promise<Schema> {
    return this.#archive.schemas.read(this.#archive.nodes, schema);
  }

  /** A merge, copy or squash that recorded nothing brought in what the commit that it names had run. */
  async #derive(commit: Commit): Promise<readonly Json[]> {
    const { commits } = this.#archive;
    const linked = commit.parents[1] ?? commit.mergedFrom[0];
    if (linked === undefined) return [UNRECORDED];
    let operations = this.#derived.get(commit.id);
    if (!operations) {
      const [parent, other] = [await commits.parentOf(commit), await commits.require(linked)];
      const { origin, chains } = await this.#fork(parent, other);
      const [ours, brought] = [
        { schema: await this.#schemaOf(parent), operations: await this.#operationsOf(chains[0]) },
        { schema: await this.#schemaOf(commit), operations: await this.#operationsOf(chains[1]) },
      ];
      operations = [...operationsBrought(await this.#schemaOf(origin), ours, brought), UNRECORDED];
      this.#derived.set(commit.id, operations);
    }
    return operations;
  }

  async #fork(a: Commit, b: Commit): Promise<Fork> {
    const { commits } = this.#archive;
    const walks = [a, b].map((commit) => ({ at: commit, runStart: commit, found: [] as Commit[] }));
    const [left, right] = walks as [(typeof walks)[0], (typeof walks)[0]];
    const endRun = ({ at, runStart }: typeof left) =>
      at.id !== runStart.id && this.#shortcuts.set(runStart.id, at);
    while (left.at.id !== right.at.id) {
      const walk = left.at.rank >= right.at.rank ? left : right;
      const commit = walk.at;
      const shortcut = this.#shortcuts.get(commit.id) ?? (await this.#getSquashed(commit));
      const next = shortcut ?? (await commits.parentOf(commit));
      if (!shortcut && (commit.migration || commit.schema !== next.schema)) {
        endRun(walk);
        walk.found.push(commit);
        walk.runStart = next;
      }
      walk.at = next;
      await pace();
    }
    walks.forEach(endRun);
    return { origin: left.at, chains: [left.found.reverse(), right.found.reverse()] };
  }

  /** The head that a squash stands for, whose own history says more. */
  async #getSquashed(commit: Commit): Promise<Commit | undefined> {
    if (commit.parents.length > 1 || commit.mergedFrom.length !== 1) return undefined;
    const { commits } = this.#archive;
    const linked = await commits.require(commit.mergedFrom[0]!);
    if (linked.schema !== commit.schema || linked.instance !== commit.instance) return undefined;
    return (await commits.isOnChain(await commits.parentOf(commit), linked)) ? linked : undefined;
  }
}
