/** A database's rules: the policies that open parts of it to users who hold no capability. */
import type {
  CurrentRules,
  Rules as StoredRules,
  RulesVersion as StoredVersion,
} from '../service/rules.ts';
import type { Page } from '../service/values.ts';
import { takeList, takePage } from './values.ts';

export interface RulesVersion extends Omit<StoredVersion, 'time'> {
  readonly time: Date;
}

export class Rules {
  readonly #rules: StoredRules;

  /** @internal */
  constructor(rules: StoredRules) {
    this.#rules = rules;
  }

  get(): Promise<CurrentRules> {
    return this.#rules.get();
  }

  /** Replaces all policies, for every branch and commit. They hold from the next request on. */
  async set(policies: readonly object[]): Promise<void> {
    await this.#rules.set(takeList('policies', policies));
  }

  /** Newest first. */
  async history(page: Page = {}): Promise<RulesVersion[]> {
    const versions = await this.#rules.history(takePage(page));
    return versions.map((one) => ({ ...one, time: new Date(one.time / 1000) }));
  }
}
