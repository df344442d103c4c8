/**
 * A merge as a ruled user makes it or looks at it.
 *
 * The merge itself runs on all the data. Where one document conflicts, it is merged again as the user
 * sees its three versions, so that conflicts and resolutions are those of a copy without the hidden
 * data. What is hidden is then put back, from the side that the user did not write.
 */
import type { Budget } from '../common/budget.ts';
import type { Violation } from '../common/errors.ts';
import { jsonEquals } from '../json/value.ts';
import type { Body, FieldKey } from '../model/document.ts';
import { layoutOf } from '../model/layout.ts';
import { linkTargets } from '../model/links.ts';
import { getClass } from '../model/members.ts';
import type { Resolver } from '../model/merge/conflict.ts';
import { mergeDocument, type MergedDocument } from '../model/merge/document.ts';
import type { Schema } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { DocumentChange } from '../query/layer.ts';
import type { Source } from '../query/source.ts';
import type { Contest, Referee } from '../versioning/merge/merging.ts';
import type { Side } from '../versioning/merge/resolutions.ts';
import { masksOf } from './check-writes.ts';
import { bodyAsSeen, graft, type Seen } from './graft.ts';
import { commonMasks, WHOLE } from './mask.ts';
import { RuleRefusal } from './refusal.ts';
import type { Scope } from './ruleset.ts';
import { Sight } from './sight.ts';
import { screenViolations } from './violations.ts';

export interface MergeSetting {
  readonly budget: Budget;
  /** The policies under which the user reads one side, in a state with these classes. */
  scopeOf(side: Side, schema: Schema): Scope;
  /** If the user is catching up, the side that is brought in. It wins where hidden values conflict. */
  readonly upstream?: Side;
}

export class RuledReferee implements Referee {
  /** What resolutions with a value of their own have written. Nothing else has checked these. */
  readonly rewritten: DocumentChange[] = [];
  readonly #setting: MergeSetting;

  constructor(setting: MergeSetting) {
    this.#setting = setting;
  }

  refusal(): RuleRefusal {
    const message = 'The merge has a conflict that the rules do not let you settle';
    return new RuleRefusal(message, 'A conflict is in hidden data, or comes from a migration');
  }

  async merge(contest: Contest): Promise<MergedDocument> {
    const { id, schema, bodies, resolve, options } = contest;
    const { upstream } = this.#setting;
    let hasConflicted = false;
    const takeSide: Resolver = () => {
      hasConflicted = true;
      return { take: upstream ?? 'OURS' };
    };
    const stored = mergeDocument(schema, id, ...bodies, takeSide, options);
    if (!hasConflicted) return stored;

    const { seen, shown } = await this.#look(contest);
    if (!upstream && !changesOnlyShown(bodies, shown, seen)) throw this.refusal();
    const settle = (resolver: Resolver): MergedDocument => {
      const merged = mergeDocument(seen.sight.shape.schema, id, ...shown, resolver, options);
      if (merged.conflicts.length + merged.violations.length > 0)
        return { ...merged, body: bodies[1] };
      const sides = upstream === 'THEIRS' ? [2, 1] : [1, 2];
      if (!merged.body) {
        if (!shown[1] && !shown[2]) return stored;
        // A side that looks deleted may only have hidden the document, which must then stay.
        return { ...merged, body: bodies.find((_, at) => at > 0 && !shown[at]) };
      }
      const carriers = [
        shown[1] && shown[2] && stored.body,
        ...sides.map((at) => shown[at] && bodies[at]),
      ];
      const carrier = carriers.find((body) => body?.['@type'] === merged.body!['@type']);
      const { body, blindEdits } = graft(carrier, merged.body, seen);
      if (blindEdits.length > 0) throw this.refusal();
      return { ...merged, body };
    };

    let hasOwnValue = false;
    const result = settle((conflict) => {
      const choice = resolve(conflict);
      hasOwnValue ||= choice !== undefined && 'value' in choice;
      return choice;
    });
    if (hasOwnValue && result.conflicts.length === 0) {
      const without = settle((conflict) => {
        const choice = resolve(conflict);
        return choice && 'value' in choice ? { take: 'OURS' } : choice;
      });
      this.rewritten.push({ id, before: without.body, after: result.body });
    }
    return result;
  }

  /** A field or a link that one version hides is left out of all, or it would seem to have been removed. */
  async #look({ id, schema, bodies, states }: Contest) {
    const { budget, upstream = 'THEIRS' } = this.#setting;
    const targets = [...new Set(bodies.flatMap((body) => (body ? linkTargets(body) : [])))];
    const sights = ([upstream, 'OURS', 'THEIRS'] as const).map(
      (side, at) =>
        new Sight(under(schema, states[at]!), this.#setting.scopeOf(side, schema), budget),
    );
    let masks = [WHOLE];
    const [hidden, isShown] = [new Set<StoredId>(), [false, false, false]];
    for (const [at, sight] of sights.entries()) {
      const own = bodies[at] ? await masksOf(sight, id, bodies[at]) : [];
      if ((isShown[at] = own.length > 0)) masks = commonMasks(masks, own);
      for (const one of await sight.base.getDocuments([...(await sight.findHidden(targets))]))
        if (one) hidden.add(one.id);
    }
    const seen = { sight: sights[1]!, masks, hidden };
    const show = (at: number) => (isShown[at] ? bodyAsSeen(bodies[at]!, seen) : undefined);
    return { seen, shown: [show(0), show(1), show(2)] as const };
  }
}

/** Whether all that `theirs` did to the document is in view, so that none of it is lost by taking ours. */
function changesOnlyShown(
  bodies: Contest['bodies'],
  shown: Contest['bodies'],
  seen: Seen,
): boolean {
  if (bodies.some((body, at) => body && !shown[at])) return false;
  const [base, ours, theirs] = bodies;
  const before = base ?? ours;
  return (
    !theirs ||
    before?.['@type'] !== theirs['@type'] ||
    jsonEquals(graft(before, shown[2]!, seen).body, theirs)
  );
}

/** The versions in a merge have been carried to the merged classes, so rules must be fitted to those. */
const under = (schema: Schema, state: Source): Source => ({
  schema,
  getDocuments: (ids) => state.getDocuments(ids),
  search: (search, consume) => state.search(search, consume),
});

/** A violation is told only if all that it may quote is in view in each of the states that were merged. */
export function screenMergeViolations(
  violations: readonly Violation[],
  schema: Schema,
  sights: readonly Sight[],
): Promise<Violation[]> {
  async function versionsOf(id: StoredId) {
    const versions: { stored: Body; shown: Body | undefined }[] = [];
    for (const sight of sights) {
      const [stored] = await sight.base.getDocuments([id]);
      if (stored)
        versions.push({ stored: stored.body, shown: (await sight.reveal([stored]))[0]?.body });
    }
    return versions.every(({ shown }) => shown) ? versions : [];
  }
  const isKnown = (body: Body, key: FieldKey) =>
    sights.some(({ shape }) => {
      const definition = getClass(shape.schema, body);
      return definition && layoutOf(definition).byKey.has(key);
    });
  return screenViolations(violations, {
    schema,
    async getDocument(id) {
      const [first] = await versionsOf(id);
      return first && { id, body: first.shown! };
    },
    async knows(id, key) {
      const versions = await versionsOf(id);
      return (
        versions.length > 0 &&
        versions.every(
          ({ stored, shown }) => isKnown(stored, key) && jsonEquals(stored[key], shown![key]),
        )
      );
    },
  });
}
