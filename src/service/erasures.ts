/** What one user can do with a database's erasures: make one, list them, and take on a remote's. */
import { VarveError } from '../common/errors.ts';
import { requireWithin } from '../common/limits.ts';
import {
  adopt,
  erase,
  type Adoption,
  type ErasureRequest,
  type ErasureResult,
} from '../maintenance/erase/erase.ts';
import type { DatabaseId } from '../store/store.ts';
import { isPurging, listErasures, type Erasure } from '../versioning/erasures.ts';
import type { Repository } from '../versioning/repository.ts';
import type { Authorizer } from './authorizer.ts';
import type { Maintenance } from './maintenance.ts';

export interface ErasureSummary extends Pick<Erasure, 'id' | 'user' | 'reason' | 'time'> {
  /** How many documents it named. */
  readonly documents: number;
  /** The fields that it took of them. Undefined if it took them whole. */
  readonly fields: readonly string[] | undefined;
  /** False while bytes of an erasure may still be in the store. */
  readonly isComplete: boolean;
}

export class Erasures {
  readonly #id: DatabaseId;
  readonly #authorizer: Authorizer;
  readonly #maintenance: Maintenance;

  constructor(id: DatabaseId, authorizer: Authorizer, maintenance: Maintenance) {
    this.#id = id;
    this.#authorizer = authorizer;
    this.#maintenance = maintenance;
  }

  /** Ids and names are as `branch` spells them. Once begun, it goes on even if its client leaves. */
  async erase(branch: string, request: ErasureRequest): Promise<ErasureResult> {
    const { user, budget } = this.#authorizer;
    const repository = this.#authorizer.repository('manage');
    const { reason, dryRun } = request;
    if (typeof reason !== 'string' || reason.trim() === '')
      throw new VarveError('BAD_INPUT', 'An erasure needs a reason');
    requireWithin('erasureReason', reason.length);
    const head = await repository.refs.requireHead(branch);
    const { schema } = await repository.snapshot(head);
    if (!dryRun) letGo(repository);
    const erasing = this.#maintenance.erasing(this.#id, dryRun ? budget.watch({}) : {}, (parts) =>
      erase(parts, { head, schema, user }, request),
    );
    return budget.untimed(erasing);
  }

  /** Newest first. */
  async list(): Promise<ErasureSummary[]> {
    const { store } = this.#authorizer.repository('manage').archive;
    const [begun, applied] = [
      await listErasures(store, 'begun'),
      await listErasures(store, 'applied'),
    ];
    const isPurged = !(await isPurging(store));
    const all = new Map([...begun, ...applied].map((erasure) => [erasure.id, erasure]));
    const summaries = Array.from(all.values(), (erasure) => {
      const { id, user, reason, time, targets } = erasure;
      const fields = targets[0]?.fields?.map(({ names }) => names.found[0]?.[1] ?? '');
      const isComplete = isPurged && !begun.includes(erasure);
      return { id, user, reason, time, documents: targets.length, fields, isComplete };
    });
    return summaries.sort((a, b) => b.time - a.time);
  }

  /** For a fetch. It needs `manage_capabilities` only if there is something to erase here. */
  readonly adopt = async (erasures: readonly Erasure[], source: Omit<Adoption, 'authorize'>) => {
    const repository = this.#authorizer.repository('fetch');
    const known = new Set(
      (await listErasures(repository.archive.store, 'applied')).map(({ id }) => id),
    );
    if (erasures.every(({ id }) => known.has(id))) return;
    const authorize = () => {
      if (this.#authorizer.allows('manage')) return;
      const message = `The remote has erased data that this database holds. Erasing it here needs manage_capabilities, which ${this.#authorizer.user} lacks`;
      throw new VarveError('FORBIDDEN', message);
    };
    letGo(repository);
    const adopting = this.#maintenance.erasing(this.#id, {}, (parts) =>
      adopt(parts, erasures, { ...source, authorize }),
    );
    await this.#authorizer.budget.untimed(adopting);
  };
}

/** An erasure waits for the readers of the old history, so its own request must not be one. */
function letGo({ archive: { pins } }: Repository): void {
  for (const pinned of pins.list()) pins.delete(pinned);
}
