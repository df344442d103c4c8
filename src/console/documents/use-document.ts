import { useQuery } from 'urql';
import type { JsonObject } from '../../json/value.ts';
import { graphql } from '../generated/data/index.ts';
import { useWorkspace } from '../workspace/workspace.ts';

const OneDocument = graphql(`
  query OneDocument($id: ID!) {
    _document(id: $id)
    _history(id: $id, limit: 1) {
      version
    }
  }
`);

/** A document and its version, read together. The version is 0 if it has never existed. */
export function useDocument(id: string) {
  const { classes } = useWorkspace();
  const [{ data, error }, retry] = useQuery({ query: OneDocument, variables: { id } });
  const document = (data?._document ?? undefined) as JsonObject | undefined;
  const found = data && {
    document,
    frame: classes.frameOf(document),
    version: data._history[0]?.version ?? 0,
  };
  return { found, error, retry };
}
