/** Copies the documents that only their side has changed, as the bytes that they are stored in. */
import { diffTrees } from '../../tree/diff.ts';
import { REMOVED } from '../../tree/edit.ts';
import type { Difference } from '../../tree/node.ts';
import { hasPointer } from '../../tree/out-of-line.ts';
import type { State } from '../migrations/migration-log.ts';
import type { Draft } from '../write/draft.ts';

/**
 * Yields the differences that are left to merge. All three states must have one schema, so that each
 * document has been checked against it already. Links and unique constraints are checked at the end.
 */
export async function* copyOneSided(
  draft: Draft,
  ...states: [base: State, ours: State, theirs: State]
): AsyncGenerator<readonly Difference[]> {
  const [base, ours, theirs] = states.map(({ source }) => source.layer.tree);
  for await (const differences of diffTrees(base!, theirs!)) {
    const current = await ours!.getMany(differences.map(({ key }) => key));
    const rest: Difference[] = [];
    for (const [at, difference] of differences.entries()) {
      const { key, before, after = REMOVED } = difference;
      // The parts of a large value must be stored again, or a collection could take them with their branch.
      if (current[at] === before && !hasPointer(after)) draft.putEncoded(key, after);
      else rest.push(difference);
    }
    await draft.settle();
    yield rest;
  }
}
