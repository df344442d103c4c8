/** Terms as a response shows them. */
import type { Json } from '../../json/value.ts';
import { BUILT_IN_PREFIXES, type Context } from '../../model/context.ts';
import { fromPlainJson, toPlainJson } from './literals.ts';
import { Dictionary, isList, isLiteral, type Term } from './term.ts';
import { getIntervalParts } from './time.ts';

const EDGE_TYPE = 'woql:Edge';
const EDGE_TAG = fromPlainJson(EDGE_TYPE);

/** One step of a path. Unlike other dictionaries, it shows its literals with their types. */
export function edge(subject: Term, predicate: string, object: Term): Dictionary {
  return new Dictionary([
    ['@type', EDGE_TAG],
    ['woql:subject', subject],
    ['woql:predicate', predicate],
    ['woql:object', object],
  ]);
}

export const isEdge = (term: Term): term is Dictionary =>
  term instanceof Dictionary && term.entries.get('@type') === EDGE_TAG;

/** Returns a function that renders a resolved term. */
export function renderer({ base, schema, prefixes }: Context): (term: Term) => Json {
  const named = [...new Map([...BUILT_IN_PREFIXES, ...prefixes])].sort(([a], [b]) =>
    a < b ? -1 : 1,
  );
  const namespaces = [
    ['', base],
    ['@schema:', schema],
    ...named.map(([name, iri]) => [`${name}:`, iri]),
  ] as [string, string][];
  const compress = (iri: string) => {
    const match = namespaces.find(
      ([, start]) => iri.length > start.length && iri.startsWith(start),
    );
    return match ? match[0] + iri.slice(match[1].length) : iri;
  };
  const edges = new WeakMap<Dictionary, Json>();
  const render = (term: Term): Json => {
    if (isList(term)) return term.map(render);
    if (isEdge(term)) {
      if (!edges.has(term)) {
        const entries = Array.from(term.entries, ([key, value]) => [key, render(value)] as const);
        edges.set(term, Object.fromEntries(entries));
      }
      return edges.get(term)!;
    }
    if (!isLiteral(term) || term.isBare) return toPlainJson(term, compress);
    if (term.language !== undefined) return { '@language': term.language, '@value': term.text };
    const interval = getIntervalParts(term);
    const value = interval ? `${interval.start.text}/${interval.end.text}` : toPlainJson(term);
    return { '@type': compress(term.datatype), '@value': term.shownAs ?? value };
  };
  return render;
}
