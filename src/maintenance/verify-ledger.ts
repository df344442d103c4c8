/** Works out the ledger rows that commits should have, and compares them with those that are stored. */
import { pace } from '../common/pace.ts';
import { decodeText, encodeText } from '../store/bytes.ts';
import { HASH_DIGITS } from '../store/hash.ts';
import { Spool } from '../store/spool.ts';
import type { LedgerRow } from '../store/contract/commits.ts';
import { Tree } from '../tree/tree.ts';
import { SPOOL_BYTES } from '../versioning/collect/commit-list.ts';
import { ledgerPages } from '../versioning/collect/pages.ts';
import type { Commit } from '../versioning/commit.ts';
import type { StoredArchive } from '../versioning/write/staging.ts';
import type { Findings } from './findings.ts';

const SETTLED = '';

const keyOf = ({ commit, document }: LedgerRow) => commit + encodeText(document);
const describe = ({ version, change, depth }: LedgerRow) =>
  `version ${version}, ${change} at depth ${depth}`;

export class LedgerCheck {
  readonly #archive: StoredArchive;
  readonly #findings: Findings;
  /**
   * The expected rows, by commit and document. A commit's id alone is added as a key once all of
   * its rows are known.
   */
  readonly #expected = new Spool(SPOOL_BYTES);

  constructor(archive: StoredArchive, findings: Findings) {
    this.#archive = archive;
    this.#findings = findings;
  }

  async expect(commit: Commit, parent: Commit): Promise<void> {
    const { ledger, nodes } = this.#archive;
    const [before, after] = [new Tree(nodes, parent.instance), new Tree(nodes, commit.instance)];
    for await (const rows of ledger.rowsFor(commit, before, after)) {
      for (const row of rows) this.#expected.set(keyOf(row), describe(row));
      await this.#expected.settle();
    }
    this.#expected.set(commit.id, SETTLED);
    await this.#expected.settle();
  }

  /** Stored rows of a commit that does not exist are no fault: the next collection removes them. */
  async compare(): Promise<void> {
    const fault = (commit: string, document: string, what: string) =>
      this.#findings.report(
        'ledger',
        `The ledger row of ${JSON.stringify(document)} in commit ${commit} ${what}`,
      );
    for await (const rows of ledgerPages(this.#archive.store)) {
      for (const row of rows) {
        const expected = this.#expected.get(keyOf(row));
        if (expected && expected !== describe(row)) {
          fault(row.commit, row.document, `says ${describe(row)}, not ${expected}`);
        } else if (!expected && this.#expected.get(row.commit) === SETTLED) {
          fault(row.commit, row.document, 'stands for no change');
        }
        if (expected) this.#expected.set(keyOf(row), SETTLED);
      }
      this.#findings.count('ledgerRows', rows.length);
      await this.#expected.settle();
    }
    for await (const entries of this.#expected.sorted()) {
      for (const [key] of entries.filter(([, expected]) => expected !== SETTLED)) {
        fault(key.slice(0, HASH_DIGITS), decodeText(key.slice(HASH_DIGITS)), 'is missing');
      }
      this.#findings.count('ledgerRows', 0);
      await pace();
    }
  }

  close(): void {
    this.#expected.clear();
  }
}
