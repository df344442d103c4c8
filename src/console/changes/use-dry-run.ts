import { useEffect, useState } from 'react';
import type { TypedDocumentNode } from 'urql';
import type { MergeMutationVariables, OutcomeFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { useWorkspace } from '../workspace/workspace.ts';

graphql(`
  fragment Outcome on VarveMergeResult {
    status
    commit {
      identifier
    }
    conflicts {
      ...Conflict
    }
    violations {
      path
      message
    }
  }
`);

/** Both ends are commit ids, so what is committed is exactly what was shown. */
export interface Combination {
  readonly source: string;
  readonly branch: string;
  readonly ifHead: string;
}

export type Combine = TypedDocumentNode<
  { outcome: OutcomeFragment },
  Combination & Pick<MergeMutationVariables, 'dryRun' | 'message' | 'resolutions'>
>;

/** Dry-runs a merge or revert. The last outcome is kept while a new dry run is under way. */
export function useDryRun(mutation: Combine, { source, branch, ifHead }: Combination) {
  const { writer } = useWorkspace();
  const [result, setResult] = useState<{
    of: Combination;
    outcome?: OutcomeFragment;
    error?: unknown;
  }>();
  useEffect(() => {
    const of = { source, branch, ifHead };
    const subscription = writer
      .mutation(mutation, { ...of, dryRun: true })
      .subscribe(({ data, error }) => setResult({ of, outcome: data?.outcome, error }));
    return () => subscription.unsubscribe();
  }, [writer, mutation, source, branch, ifHead]);
  const isCurrent = result?.of.source === source && result.of.ifHead === ifHead;
  return { outcome: result?.outcome, error: result?.error, isCurrent };
}
