import { useState } from 'react';
import { useQuery } from 'urql';
import { navigate, useAddress } from '../address.ts';
import { requireData } from '../api/errors.ts';
import { useAction } from '../api/use-action.ts';
import { graphql } from '../generated/data/index.ts';
import { Dialog } from '../ui/dialog.tsx';
import { Form, TextField } from '../ui/form.tsx';
import { Icon, type IconName } from '../ui/icon.tsx';
import { Problem } from '../ui/states.tsx';
import { refLabel, subjectOf } from '../ui/text.ts';
import { MAIN_BRANCH, useWorkspace } from './workspace.ts';

const RecentCommits = graphql(`
  query RecentCommits {
    _log(limit: 15) {
      ...Commit
    }
  }
`);

const CommitAt = graphql(`
  query CommitAt($ref: String, $time: DateTime) {
    _at(ref: $ref, time: $time) {
      _head {
        identifier
      }
    }
  }
`);

const MAX_CHOICES = 100;

export function RefPicker() {
  const { at, branch, tags, may } = useWorkspace();
  const [isOpen, setOpen] = useState(false);
  const icon = branch ? 'branch' : tags.some(({ name }) => name === at) ? 'tag' : 'commit';
  return (
    <>
      <button
        className="ref-picker"
        aria-label={`Branch or commit: ${refLabel(at)}`}
        aria-haspopup="dialog"
        disabled={!may('commit_read_access')}
        onClick={() => setOpen(true)}
      >
        <Icon name={icon} />
        <span className="clip">{refLabel(at)}</span>
        {branch?.protection && <Icon name="lock" />}
        <Icon name="down" />
      </button>
      {isOpen && <RefDialog onClose={() => setOpen(false)} />}
    </>
  );
}

function RefDialog({ onClose }: { onClose: () => void }) {
  const { at, branches, tags, reader } = useWorkspace();
  const address = useAddress();
  const [{ data }] = useQuery({ query: RecentCommits });
  const [search, setSearch] = useState('');
  const [time, setTime] = useState('');
  const action = useAction();

  const choice = (icon: IconName, ref: string, { message }: { message: string }) => ({
    icon,
    ref,
    subject: subjectOf(message),
  });
  const wanted = search.trim();
  const choices = [
    ...branches.map(({ name, head }) => choice('branch', name, head)),
    ...tags.map(({ name, commit }) => choice('tag', name, commit)),
    ...(data?._log ?? []).map((commit) => choice('commit', commit.identifier, commit)),
  ].filter(({ ref, subject }) => `${ref} ${subject}`.toLowerCase().includes(wanted.toLowerCase()));
  const best =
    choices.find(({ ref }) => ref === wanted) ??
    choices.find(({ ref }) => ref.startsWith(wanted)) ??
    (/~\d*$/.test(wanted) ? undefined : choices[0]);

  function go(ref: string) {
    onClose();
    navigate({ ...address, at: ref === MAIN_BRANCH ? undefined : ref, page: undefined });
  }

  const goToCommit = (variables: { ref?: string; time?: string }) =>
    action.run(async () =>
      go(requireData(await reader.query(CommitAt, variables))._at._head.identifier),
    );

  return (
    <Dialog title="Go to a branch, tag or commit" onClose={onClose}>
      <Form onSubmit={() => (best ? go(best.ref) : goToCommit({ ref: wanted }))}>
        <input
          aria-label="Search"
          placeholder="Name, message, id or main~3"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
        />
      </Form>
      <ul className="choices">
        {choices.slice(0, MAX_CHOICES).map(({ icon, ref, subject }) => (
          <li key={ref}>
            <button className="quiet" aria-current={ref === at} onClick={() => go(ref)}>
              <Icon name={icon} />
              <strong className={icon === 'commit' ? 'mono' : 'clip'}>{refLabel(ref)}</strong>
              <span className="hint clip">{subject}</span>
            </button>
          </li>
        ))}
      </ul>
      {choices.length === 0 && <p className="hint">Press Enter to look it up.</p>}
      <Form
        className="row bottom"
        onSubmit={() => goToCommit({ time: new Date(time).toISOString() })}
      >
        <TextField
          label={`Or ${refLabel(at)} as it was at`}
          type="datetime-local"
          max="9999-12-31T23:59"
          required
          value={time}
          onChange={setTime}
        />
        <button>Go</button>
      </Form>
      <Problem error={action.error} />
    </Dialog>
  );
}
