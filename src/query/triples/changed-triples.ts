/** The triples that one state has and another lacks. Costs what differs between them. */
import { jsonEquals } from '../../json/value.ts';
import { changedTypes } from '../../model/changed-types.ts';
import type { Body, Document } from '../../model/document.ts';
import { idIri } from '../../model/stored-iri.ts';
import type { LayerSource } from '../layer-source.ts';
import { holdersPass, visitCandidates } from './candidates.ts';
import { InstanceTriples, isOwnNode } from './instance-triples.ts';
import { storedTriples } from './stored-triples.ts';
import {
  hasTriple,
  tripleKey,
  triplesOnlyIn,
  visitMatches,
  type Pacer,
  type TripleSource,
} from './triple-source.ts';

export function changedTriples(state: LayerSource, other: LayerSource, pace: Pacer): TripleSource {
  const others = new InstanceTriples(other, pace);
  const bySubject = triplesOnlyIn(new InstanceTriples(state, pace), others);
  return {
    async match(pattern, visit) {
      if (pattern.subject !== undefined) return bySubject.match(pattern, visit);
      const shared = new Set<string>();
      const compare = async (document: Document, counterpart: Body | undefined) => {
        const { id } = document;
        const theirs = counterpart ? storedTriples(other.schema, { id, body: counterpart }) : [];
        const known = new Set(theirs.map(tripleKey));
        const own = storedTriples(state.schema, document);
        const extra = counterpart ? own.filter((triple) => !known.has(tripleKey(triple))) : own;
        await pace(1);
        return visitMatches(extra, pattern, async (triple) => {
          if (isOwnNode(idIri(id), triple.subject)) return visit(triple);
          const isRepeat = shared.size === shared.add(tripleKey(triple)).size;
          return isRepeat || (await hasTriple(others, triple)) || visit(triple);
        });
      };

      for await (const changes of other.layer.changesTo(state.layer)) {
        await pace(1);
        for (const { id, before, after } of changes) {
          if (after && !(await compare({ id, body: after }, before))) return false;
        }
      }
      // A new definition can give a document other triples without changing its bytes.
      const redefined = holdersPass(state, changedTypes(other.schema, state.schema));
      return visitCandidates([redefined], pace, async (document) => {
        const [same] = await other.getDocuments([document.id]);
        return !same || !jsonEquals(same.body, document.body) || compare(document, same.body);
      });
    },
  };
}
