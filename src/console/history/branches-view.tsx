import { useState, type ReactNode } from 'react';
import { useQuery } from 'urql';
import type { CommitFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Icon } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { Page, Section } from '../ui/page.tsx';
import { Empty, Problem } from '../ui/states.tsx';
import { formatCount } from '../ui/text.ts';
import { MAIN_BRANCH, useWorkspace } from '../workspace/workspace.ts';
import { Byline, CommitLink } from './commit.tsx';
import { DeleteRefDialog, NewBranchDialog, type Ref } from './ref-dialogs.tsx';

const Distances = graphql(`
  query Distances($of: String!) {
    _branches {
      name
      aheadBehind(of: $of) {
        ahead
        behind
      }
    }
  }
`);

export function BranchesView() {
  const { branches, tags, at, may } = useWorkspace();
  const [isBranching, setBranching] = useState(false);
  const [{ data, error }, retry] = useQuery({ query: Distances, variables: { of: MAIN_BRANCH } });
  const distances = new Map(data?._branches.map(({ name, aheadBehind }) => [name, aheadBehind]));
  return (
    <Page
      title="Branches"
      actions={
        may('branch') && (
          <button onClick={() => setBranching(true)}>
            <Icon name="plus" /> New branch
          </button>
        )
      }
    >
      <Problem error={error} retry={retry} />
      <ul className="card list" aria-label="Branches">
        {branches.map(({ name, head, protection }) => {
          const distance = name === MAIN_BRANCH ? undefined : distances.get(name);
          const validators = protection?.validators.map((one) => one.name).join(', ');
          return (
            <RefRow
              key={name}
              kind="branch"
              name={name}
              commit={head}
              mayDelete={may('branch') && !protection && name !== MAIN_BRANCH}
            >
              {protection && (
                <span className="badge warning" title={validators}>
                  <Icon name="lock" /> Protected
                </span>
              )}
              {distance && (
                <Link to={{ view: 'compare', from: name }} title={`Compare with ${MAIN_BRANCH}`}>
                  {formatCount(distance.ahead)} ahead, {formatCount(distance.behind)} behind
                </Link>
              )}
            </RefRow>
          );
        })}
      </ul>
      <Section title="Tags">
        {tags.length === 0 ? (
          <Empty title="No tags yet">
            A tag is a lasting name for a commit, and is made on its page.
          </Empty>
        ) : (
          <ul className="card list">
            {tags.map(({ name, commit }) => (
              <RefRow
                key={name}
                kind="tag"
                name={name}
                commit={commit}
                mayDelete={may('commit_write_access')}
              />
            ))}
          </ul>
        )}
      </Section>
      {isBranching && <NewBranchDialog from={at} onClose={() => setBranching(false)} />}
    </Page>
  );
}

interface RefRowProps extends Omit<Ref, 'commit'> {
  commit: CommitFragment;
  mayDelete: boolean;
  children?: ReactNode;
}

function RefRow({ kind, name, commit, mayDelete, children }: RefRowProps) {
  const { at } = useWorkspace();
  const [isDeleting, setDeleting] = useState(false);
  return (
    <li>
      <Icon name={kind} />
      <div className="grow">
        <Link to={{ at: name }} className="name">
          {name}
        </Link>
        <div className="row hint">
          <CommitLink commit={commit} />
          <Byline commit={commit} />
        </div>
      </div>
      {children}
      {mayDelete && name !== at && (
        <button
          className="quiet danger"
          aria-label={`Delete ${name}`}
          onClick={() => setDeleting(true)}
        >
          Delete
        </button>
      )}
      {isDeleting && (
        <DeleteRefDialog
          target={{ kind, name, commit: commit.identifier }}
          onClose={() => setDeleting(false)}
        />
      )}
    </li>
  );
}
