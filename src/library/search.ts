/** Full-text search, with the library's options and results. */
import { VarveError } from '../common/errors.ts';
import type { Highlight } from '../service/selection.ts';
import type { Page } from '../service/values.ts';
import type { View } from '../service/view.ts';
import { toDocument, type Document } from './results.ts';
import { toSelection, type Where } from './selection.ts';
import { requireText, takePage } from './values.ts';

export interface SearchOptions extends Page {
  /** Only this class and its descendants. */
  readonly type?: string;
  /** As for `list`. It needs `type`. */
  readonly where?: Where;
  /** Completes the last word, for a search as one types. */
  readonly prefix?: boolean;
  /** `false` leaves them empty, which saves reading the words of each hit. */
  readonly highlights?: boolean;
}

export interface SearchHit<Shape = Document> {
  readonly score: number;
  readonly highlights: Highlight[];
  readonly document: Shape;
}

export async function search<Shape>(
  view: View,
  query: string,
  options: SearchOptions,
): Promise<SearchHit<Shape>[]> {
  requireText('query', query);
  const page = takePage(options, 'type', 'where', 'prefix', 'highlights');
  const { type, where, prefix = false, highlights = true } = options;
  if (typeof prefix !== 'boolean' || typeof highlights !== 'boolean')
    throw new VarveError('BAD_INPUT', 'prefix and highlights take true or false');
  if (where && type === undefined)
    throw new VarveError('BAD_INPUT', 'where needs the option type, whose fields it names');

  const filter = type === undefined ? undefined : toSelection(view, type, { where }).filter;
  const classes = view.requireSearchedKinds(type);
  const hits: SearchHit<Shape>[] = [];
  for (const hit of await view.search({ query, prefix, classes, filter, ...page })) {
    hits.push({
      score: hit.score,
      highlights: highlights ? await hit.highlights() : [],
      document: toDocument<Shape>(view.schema, hit.document),
    });
  }
  return hits;
}
