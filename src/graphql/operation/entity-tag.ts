/** The `ETag` of a query whose answer follows from its commit, so that it need not run again. */
import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import { visit, type DocumentNode } from 'graphql';
import { printJson } from '../../json/print.ts';
import { hasFileFields } from '../../model/files.ts';
import type { Operation } from './operation.ts';

/** Another release may answer differently. */
const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

/** Of Varve's own fields, those that read only the documents of one state. A new one starts outside. */
const OF_ONE_STATE =
  /^(__typename|_id|_nodeId|_type|_json|_count|_document|_documents|_path_to_.*)$/;

const verdicts = new WeakMap<DocumentNode, boolean>();

/** Undefined if the answer may depend on more than the commit, the request and the user. */
export function getEntityTag(
  { args, call, endpoint }: Operation,
  text: string,
): string | undefined {
  const { snapshot, database } = endpoint;
  if (!snapshot || !readsOneState(args.document)) return undefined;
  // The URL of a file expires.
  if (hasFileFields(snapshot.schema) && /\burl\b/.test(text)) return undefined;
  // Filters and orderings can read who made a commit, and when.
  const user = [call.caller.session.user.name, database!.allows('readCommits')];
  // The URL may hold only an id, which a later list of persisted documents gives to another text.
  return entityTag(snapshot.contentKey, user, call.condition!.request, text);
}

/** Whether a valid document reads nothing but the endpoint's own state. */
function readsOneState(document: DocumentNode): boolean {
  return verdicts.getOrInsertComputed(document, () => {
    let readsMore = false;
    visit(document, {
      Field({ name: { value: name }, arguments: given = [] }) {
        const takes = (argument: string) => given.some((one) => one.name.value === argument);
        readsMore ||= name.startsWith('_') && !OF_ONE_STATE.test(name);
        // A node id may name another branch, and a version is in the past.
        readsMore ||= (name === 'node' && takes('id')) || takes('version');
      },
    });
    return !readsMore;
  });
}

export const entityTag = (...parts: unknown[]): string =>
  `"${hash('sha256', printJson([version, ...parts]), 'base64url')}"`;
