/**
 * The ledger rows of a commit that is yet to be made.
 *
 * A row names its commit, whose id is known only in the turn. The versions are looked up before,
 * which leaves just the storing of the rows for then.
 */
import { pace } from '../../common/pace.ts';
import type { StoredId } from '../../model/stored-iri.ts';
import { decodeText, encodeText } from '../../store/bytes.ts';
import type { ChangeKind, LedgerRow } from '../../store/contract/commits.ts';
import { Spool } from '../../store/spool.ts';
import { diffTrees } from '../../tree/diff.ts';
import type { Difference } from '../../tree/node.ts';
import type { Tree } from '../../tree/tree.ts';
import type { Commit } from '../commit.ts';
import type { Ledger } from '../ledger.ts';

const UNCHANGED = '';
const IDS_AT_ONCE = 500;

export class LedgerPlan {
  readonly #ledger: Ledger;
  /** By id: the kind of change and the new version, with a space between. */
  readonly #rows = new Spool();
  #isStarted = false;

  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  /** `before` is the instance tree of `parent`, and `after` that of the commit. */
  async start(parent: Commit, before: Tree, after: Tree): Promise<void> {
    // The first commit that holds documents has no rows.
    if (parent.originDepth === 0) return;
    this.#isStarted = true;
    for await (const differences of diffTrees(before, after)) await this.#add(parent, differences);
  }

  /** For a new parent, which differs from the last in the documents or the versions of `ids`. */
  async revise(ids: readonly StoredId[], parent: Commit, before: Tree, after: Tree): Promise<void> {
    if (!this.#isStarted) return this.start(parent, before, after);
    for (let start = 0; start < ids.length; start += IDS_AT_ONCE) {
      const keys = ids.slice(start, start + IDS_AT_ONCE).map(encodeText);
      const [olds, news] = [await before.getMany(keys), await after.getMany(keys)];
      for (const key of keys) this.#rows.set(key, UNCHANGED);
      const pairs = keys.map((key, at) => ({ key, before: olds[at], after: news[at] }));
      await this.#add(
        parent,
        pairs.filter((one) => one.before !== one.after),
      );
    }
  }

  async *rowsFor({ id: commit, depth }: Commit): AsyncGenerator<LedgerRow[]> {
    for await (const batch of this.#rows.sorted()) {
      yield batch
        .filter(([, row]) => row !== UNCHANGED)
        .map(([key, row]) => {
          const [change, version] = row.split(' ') as [ChangeKind, string];
          return { document: decodeText(key), version: Number(version), commit, depth, change };
        });
    }
  }

  clear(): void {
    this.#rows.clear();
  }

  async #add(parent: Commit, differences: readonly Difference[]): Promise<void> {
    const changes = await this.#ledger.changesAfter(parent, differences);
    for (const [at, { change, version }] of changes.entries())
      this.#rows.set(differences[at]!.key, `${change} ${version}`);
    await this.#rows.settle();
    await pace();
  }
}
