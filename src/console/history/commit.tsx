/** How a commit is named wherever one is shown. */
import type { CommitFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Icon } from '../ui/icon.tsx';
import { Link } from '../ui/link.tsx';
import { shortCommit, subjectOf } from '../ui/text.ts';
import { Time } from '../ui/time.tsx';
import { useWorkspace } from '../workspace/workspace.ts';

graphql(`
  fragment Commit on VarveCommit {
    identifier
    message
    author
    time
  }
`);

export function CommitLink({ commit }: { commit: CommitFragment }) {
  return (
    <Link to={{ view: 'commit', id: commit.identifier }} className="subject clip">
      {subjectOf(commit.message)}
    </Link>
  );
}

export function CommitId({ id }: { id: string }) {
  return (
    <Link to={{ view: 'commit', id }} className="mono">
      {shortCommit(id)}
    </Link>
  );
}

export function Byline({ commit: { author, time } }: { commit: CommitFragment }) {
  return (
    <span className="byline">
      <span className="clip">{author}</span> <Time time={time} />
    </span>
  );
}

/** The branches and tags that stand at a commit. */
export function RefBadges({ id }: { id: string }) {
  const { branches, tags, at } = useWorkspace();
  const refs = [
    ...branches
      .filter(({ head }) => head.identifier === id)
      .map(({ name }) => ['branch', name] as const),
    ...tags
      .filter(({ commit }) => commit.identifier === id)
      .map(({ name }) => ['tag', name] as const),
  ];
  return refs.map(([kind, name]) => (
    <Link key={name} to={{ at: name }} className={`badge ref ${kind}`} aria-current={name === at}>
      <Icon name={kind} label={kind} />
      <span className="clip">{name}</span>
    </Link>
  ));
}
