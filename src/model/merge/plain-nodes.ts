/** Merges the triples of one subject as a set. */
import type { Json, JsonObject } from '../../json/value.ts';
import { withChanges } from '../body.ts';
import { toSet } from '../collections.ts';
import { type Body, JSON_MARK } from '../document.ts';
import { TRIPLES_KEY } from '../triples/plain-node.ts';
import { RDF_FIRST, RDF_REST } from '../triples/triple.ts';
import { mapSides, mergeKeys, mergeMembers, type Sides } from './sides.ts';
import type { Path, ThreeWay } from './three-way.ts';

/** Each side that exists must be a plain node. Undefined if no triple is left. */
export function mergePlainNodes(
  merge: ThreeWay,
  path: Path,
  sides: Sides<Body | undefined>,
): Body | undefined {
  const triples = mergeKeys(
    mapSides(sides, (side) => (side?.[JSON_MARK] as JsonObject)?.[TRIPLES_KEY] as JsonObject),
    (predicate, objects) => {
      // A cell with two values or two successors would be no list.
      if (predicate === RDF_FIRST || predicate === RDF_REST)
        return merge.single([...path, TRIPLES_KEY, predicate], objects);
      const kept = mergeMembers(mapSides(objects, (side) => (side ?? []) as readonly Json[]));
      return kept.length > 0 ? toSet(kept) : undefined;
    },
  );
  if (Object.keys(triples).length === 0) return undefined;
  return withChanges(sides[1]!, [[JSON_MARK, { [TRIPLES_KEY]: triples }]]);
}
