import { useQuery } from 'urql';
import { graphql } from '../generated/data/index.ts';
import { useWorkspace } from '../workspace/workspace.ts';

const SharedCommit = graphql(`
  query SharedCommit($a: String!, $b: String!) {
    _mergeBase(a: $a, b: $b) {
      identifier
    }
  }
`);

/** Whether a commit is in the history that the workspace shows. Undefined until that is known. */
export function useIsOnBranch(id: string | undefined): boolean | undefined {
  const { commit } = useWorkspace();
  const variables = { a: id!, b: commit.identifier };
  const [{ data }] = useQuery({ query: SharedCommit, variables, pause: !id });
  return data && data._mergeBase?.identifier === id;
}
