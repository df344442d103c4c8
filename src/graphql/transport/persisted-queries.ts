/**
 * Finds the text of a query that is sent by its id: among the listed documents, or else as an
 * automatic persisted query, whose client sends the text only when asked for it.
 */
import { hash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import type { GraphQLParams, Plugin } from 'graphql-yoga';
import { LRUCache } from 'lru-cache';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';
import type { PersistedDocuments } from '../operation/persisted-documents.ts';
import { QUERY_CACHE } from '../operation/queries.ts';

/** Yoga checks the parameters only after these hooks, so they may be anything. */
function hashIn(params: GraphQLParams | null): string | undefined {
  const persisted = params?.extensions?.persistedQuery as { sha256Hash?: unknown } | undefined;
  return typeof persisted?.sha256Hash === 'string' ? persisted.sha256Hash.toLowerCase() : undefined;
}

/**
 * `find` runs before the user's plugins, so that they see the text. `keep` runs after them, so that a
 * plugin may supply a text from a store of its own, or refuse one.
 */
export function persistedQueries(documents: PersistedDocuments | undefined): {
  find: Plugin;
  keep: Plugin;
} {
  const texts = new LRUCache<string, string>({
    ...QUERY_CACHE,
    maxSize: 10 * QUERY_CACHE.maxSize,
    sizeCalculation: (query) => query.length + 1,
  });
  /** By the operation's context: a hash and its text, as the client sent them. */
  const offered = new WeakMap<object, [sha256: string, query: string]>();

  const find: Plugin = {
    onParams({ params, context, setParams }) {
      const listed = isJsonObject(params) && documents?.resolve(params);
      if (listed) return setParams(listed);
      const sha256 = hashIn(params);
      if (sha256 === undefined) return;
      if (typeof params.query !== 'string')
        return setParams({ ...params, query: texts.get(sha256) });
      if (hash('sha256', params.query) !== sha256) {
        throw new VarveError('BAD_INPUT', 'The sha256Hash is not the hash of the query');
      }
      offered.set(context, [sha256, params.query]);
    },
  };

  const keep: Plugin = {
    onParams({ params, context }) {
      const pair = offered.get(context);
      if (pair) texts.set(...pair);
      const isNamed =
        hashIn(params) !== undefined || (documents && params && 'documentId' in params);
      if (!isNamed || typeof params.query === 'string') return;
      const extensions = { code: 'PERSISTED_QUERY_NOT_FOUND', http: { status: 200 } };
      throw new GraphQLError('PersistedQueryNotFound', { extensions });
    },
  };

  return { find, keep };
}
