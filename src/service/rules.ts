/** Reading and replacing the rules of one database. Everything here needs `manage_capabilities` on it. */
import type { Directory } from '../access/directory.ts';
import {
  databaseResource,
  rulesRecord,
  type Resource,
  type RulesRecord,
} from '../access/records.ts';
import type { User } from '../access/rights.ts';
import { policiesOf, writtenPolicies } from '../access/stored-rules.ts';
import { VarveError } from '../common/errors.ts';
import { printJson } from '../json/print.ts';
import type { Json } from '../json/value.ts';
import type { Schema } from '../model/schema.ts';
import { policyProblems } from '../rules/fit.ts';
import { readPolicies, unknown, type Policy } from '../rules/policies.ts';
import { shapeOf, type Shape } from '../rules/shape.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { Page } from '../versioning/commit-graph.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import type { Shared } from './shared.ts';

export interface CurrentRules {
  readonly policies: Json[];
  /** Why each rule that no longer fits the classes of `main` does not. Such a rule opens nothing. */
  readonly problems: string[];
}

export interface RulesVersion {
  /** 1 for the first rules, and one more for each change. */
  readonly version: number;
  readonly policies: Json[];
  readonly user: string;
  /** In microseconds since 1970. */
  readonly time: number;
}

export class Rules {
  readonly #shared: Shared;
  readonly #user: User;
  readonly #record: DatabaseRecord;
  readonly #resource: Resource;

  constructor(shared: Shared, user: User, record: DatabaseRecord) {
    this.#shared = shared;
    this.#user = user;
    this.#record = record;
    this.#resource = databaseResource(record);
  }

  async get(): Promise<CurrentRules> {
    const record = (await this.#directory()).getRules(this.#resource);
    const read = record ? policiesOf(record) : [];
    const problems = read instanceof VarveError ? [read.message] : await this.#problems(read);
    return { policies: writtenPolicies(record), problems };
  }

  /** Replaces all policies. Throws `BAD_INPUT`, and changes nothing, unless they fit `main`. */
  async set(policies: readonly Json[]): Promise<void> {
    await this.#directory();
    const problems = await this.#problems(readPolicies(policies));
    if (problems.length > 0) throw new VarveError('BAD_INPUT', problems.join('\n'));
    const record = rulesRecord(this.#resource, printJson(policies));
    const message = `Set the rules of ${this.#resource.name}`;
    await this.#shared.directories.change(this.#user, message, (directory) => {
      // The right may have been revoked while the write waited.
      this.#authorize(directory);
      return { store: [record] };
    });
  }

  /** Newest first. */
  async history(page?: Page): Promise<RulesVersion[]> {
    const current = (await this.#directory()).getRules(this.#resource);
    const past = current ? await this.#shared.directories.history(current.id, page) : [];
    return past.map(({ version, commit, record }) => ({
      version,
      policies: writtenPolicies(record as RulesRecord | undefined),
      user: commit.user!,
      time: commit.time,
    }));
  }

  /** Classes as they are for a user to whom exactly these policies apply. */
  async shapeOf(classes: Schema, names: readonly string[]): Promise<Shape> {
    const record = (await this.#directory()).getRules(this.#resource);
    const policies = record ? policiesOf(record) : [];
    if (policies instanceof VarveError) throw policies;
    const known = policies.map(({ name }) => name);
    const stranger = names.find((name) => !known.includes(name));
    if (stranger !== undefined) throw unknown('the rules', 'policy', stranger, known);
    if (names.length === 0) throw new VarveError('BAD_INPUT', 'Name at least one policy');
    return shapeOf(
      classes,
      policies.filter(({ name }) => names.includes(name)),
    );
  }

  async #problems(policies: readonly Policy[]): Promise<string[]> {
    if (policies.length === 0) return [];
    using lifetime = new DisposableStack();
    const repository = this.#shared.catalog.repository(this.#record.id).until(lifetime);
    const main = await repository.snapshot(await repository.refs.requireHead(MAIN_BRANCH));
    return policyProblems(policies, main.schema);
  }

  async #directory(): Promise<Directory> {
    const directory = await this.#shared.directories.current();
    this.#authorize(directory);
    return directory;
  }

  #authorize(directory: Directory): void {
    directory.authorize(this.#user, this.#resource, 'manage_capabilities');
  }
}
