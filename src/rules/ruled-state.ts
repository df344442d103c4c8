/**
 * One commit as a ruled user sees it, and its past.
 *
 * The user's history is that of a copy without the hidden data: it runs along first parents, and
 * has only the commits that changed something in view. All its states are seen under one scope.
 */
import type { Budget } from '../common/budget.ts';
import { compareText } from '../json/text.ts';
import { jsonEquals } from '../json/value.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { DocumentChange } from '../query/layer.ts';
import type { Comparison } from '../versioning/changes.ts';
import type { Page } from '../versioning/commit-graph.ts';
import type { Commit } from '../versioning/commit.ts';
import type { Snapshot } from '../versioning/snapshot.ts';
import { changesInView, changesOf, type LayerSight } from './changes.ts';
import { RuledSource } from './ruled-source.ts';
import type { Scope } from './ruleset.ts';
import { Sight } from './sight.ts';

const CHANGES_PER_BATCH = 200;

export class RuledState {
  readonly snapshot: Snapshot;
  readonly sight: LayerSight;
  readonly source: RuledSource;
  #sinceParent: Promise<Comparison> | undefined;

  constructor(snapshot: Snapshot, scope: Scope, budget: Budget) {
    this.snapshot = snapshot;
    this.sight = new Sight(snapshot.source, scope, budget) as LayerSight;
    this.source = new RuledSource(this.sight);
  }

  /** Another commit, under the same scope. */
  async at(commit: Commit): Promise<RuledState> {
    const snapshot = await this.snapshot.at(commit);
    if (snapshot === this.snapshot) return this;
    return new RuledState(snapshot, this.sight.scope, this.sight.budget);
  }

  /** The stored first parent, which may look the same. */
  async parent(): Promise<RuledState> {
    return this.at(await this.snapshot.archive.commits.parentOf(this.snapshot.commit));
  }

  /** The newest commit of the log, or else the root. It looks just as this one does. */
  async shown(): Promise<RuledState> {
    for await (const state of this.#commitsInView()) return state;
    return this.at(await this.snapshot.archive.commits.ancestorAt(this.snapshot.commit, 0));
  }

  /** Newest first. It costs all the commits that it passes over. */
  async log({ offset = 0, limit = Infinity }: Page = {}): Promise<Commit[]> {
    const commits: Commit[] = [];
    if (limit === 0) return commits;
    for await (const { snapshot } of this.#commitsInView()) {
      if (offset-- <= 0 && commits.push(snapshot.commit) === limit) break;
    }
    return commits;
  }

  /** Whether this commit changed anything in view. */
  async isInView(): Promise<boolean> {
    return differs(await this.parent(), this);
  }

  /** All who ask for what this commit changed share one search for the ids. */
  async compareToParent(): Promise<Comparison> {
    return (this.#sinceParent ??= this.parent().then((parent) => parent.compareTo(this)));
  }

  compareTo(other: RuledState): Comparison {
    const [from, to] = [this.sight, other.sight];
    let ids: Promise<StoredId[]> | undefined;
    const changed = () => (ids ??= idsChanged(this, other));
    return {
      from: this.source,
      to: other.source,
      async *changes(types): AsyncGenerator<DocumentChange[]> {
        const ofType = (body: DocumentChange['before']) =>
          body && (types?.includes(body['@type']) ?? true) ? body : undefined;
        const all = await changed();
        for (let at = 0; at < all.length; at += CHANGES_PER_BATCH) {
          yield (await changesOf(from, to, all.slice(at, at + CHANGES_PER_BATCH)))
            .map(({ id, before, after }) => ({ id, before: ofType(before), after: ofType(after) }))
            .filter(({ before, after }) => before ?? after);
        }
      },
    };
  }

  async *#commitsInView(): AsyncGenerator<RuledState> {
    for (let state = await this.at(this.snapshot.commit); state.snapshot.commit.depth > 0;) {
      await this.sight.budget.step();
      const parent = await state.parent();
      if (await differs(parent, state)) yield state;
      state = parent;
    }
  }
}

async function differs(from: RuledState, to: RuledState): Promise<boolean> {
  const [was, is] = [from.source.schema.definitions, to.source.schema.definitions];
  if (was !== is && !jsonEquals(Object.fromEntries(was), Object.fromEntries(is))) return true;
  for await (const batch of changesInView(from.sight, to.sight)) if (batch.length > 0) return true;
  return false;
}

async function idsChanged(from: RuledState, to: RuledState): Promise<StoredId[]> {
  const ids: StoredId[] = [];
  for await (const batch of changesInView(from.sight, to.sight))
    for (const { id } of batch) ids.push(id);
  return ids.sort(compareText);
}
