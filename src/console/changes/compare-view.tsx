import { useEffect } from 'react';
import { useQuery } from 'urql';
import { amendAddress, navigate, useAddress } from '../address.ts';
import { graphql } from '../generated/data/index.ts';
import { OneCommit } from '../history/commit-view.tsx';
import { Select } from '../ui/form.tsx';
import { Icon } from '../ui/icon.tsx';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { refLabel } from '../ui/text.ts';
import type { Branch } from '../workspace/tracker.ts';
import { MAIN_BRANCH, useWorkspace } from '../workspace/workspace.ts';
import { CombineForm } from './combine-form.tsx';
import { Diff } from './diff.tsx';

const Merge = graphql(`
  mutation Merge(
    $source: String!
    $branch: String!
    $ifHead: String!
    $message: String
    $resolutions: [VarveResolution!]
    $dryRun: Boolean
  ) {
    outcome: _merge(
      from: $source
      into: $branch
      ifHead: $ifHead
      message: $message
      resolutions: $resolutions
      dryRun: $dryRun
    ) {
      ...Outcome
    }
  }
`);

export function CompareView() {
  const { branches, tags, at } = useWorkspace();
  const address = useAddress();
  const names = branches.map(({ name }) => name);
  const { into = MAIN_BRANCH, from = [at, ...names].find((name) => name !== into) } = address;
  const target = branches.find(({ name }) => name === into);
  // Left to the default, the page would turn to another branch as soon as one sorts earlier.
  useEffect(() => {
    if (from !== address.from) amendAddress({ from });
  }, [from, address.from]);
  if (from === undefined) {
    return (
      <Page title="Compare">
        <Empty title="Nothing to compare yet">
          Create a branch, change something on it, and come back.
        </Empty>
      </Page>
    );
  }
  const sources = [...new Set([...names, ...tags.map(({ name }) => name), from])];
  const compare = (refs: { from: string; into: string }) => navigate({ view: 'compare', ...refs });
  return (
    <Page title="Compare" about="What one branch has done since it parted from another.">
      <div className="row bottom compared">
        <label className="labelled">
          <span>From</span>
          <Select
            value={from}
            options={sources.map((ref) => [ref, refLabel(ref)])}
            onChange={(ref) => compare({ from: ref, into })}
          />
        </label>
        <button
          className="quiet square"
          aria-label="Swap"
          title="Swap"
          disabled={!names.includes(from)}
          onClick={() => compare({ from: into, into: from })}
        >
          <Icon name="compare" />
        </button>
        <label className="labelled">
          <span>Into</span>
          <Select
            value={into}
            options={[...new Set([...names, into])]}
            onChange={(ref) => compare({ from, into: ref })}
          />
        </label>
      </div>
      {target ? (
        <Comparison key={`${into}/${from}`} from={from} target={target} />
      ) : (
        <Empty title="No such branch">{into} may have been deleted.</Empty>
      )}
    </Page>
  );
}

function Comparison({ from, target }: { from: string; target: Branch }) {
  const [{ data, error }, retry] = useQuery({ query: OneCommit, variables: { id: from } });
  if (!data || error) return <Pending error={error} retry={retry} />;
  const source = data._log[0]?.identifier;
  if (!source) return <Empty title="No changes">{from} has no commits.</Empty>;
  return (
    <>
      <CombineForm
        mutation={Merge}
        verb="Merge"
        source={source}
        target={target}
        theirs={refLabel(from)}
        defaultMessage={`Merge ${refLabel(from)} into ${target.name}`}
        proposes={from}
      />
      <Diff from={target.head.identifier} to={source} fromMergeBase />
    </>
  );
}
