/** What merging and reverting share: a dry run, a choice for each conflict, and the commit. */
import { useState } from 'react';
import { navigate } from '../address.ts';
import { useAction } from '../api/use-action.ts';
import type { ConflictFragment, OutcomeFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { CreateBranch, DeleteBranch } from '../history/ref-dialogs.tsx';
import { Form, TextField } from '../ui/form.tsx';
import { Loading, Notice, Problem, Violations } from '../ui/states.tsx';
import { plural, shortCommit } from '../ui/text.ts';
import { useWorkspace, type Target } from '../workspace/workspace.ts';
import { Conflicts } from './conflicts.tsx';
import { useChoices } from './use-choices.ts';
import { useDryRun, type Combine } from './use-dry-run.ts';

const ProposeMerge = graphql(`
  mutation ProposeMerge($from: String!, $into: String!, $message: String!) {
    _proposeMerge(from: $from, into: $into, message: $message) {
      id
    }
  }
`);

interface Props {
  mutation: Combine;
  /** The id of the commit to merge or revert. */
  source: string;
  target: Target;
  verb: 'Merge' | 'Revert';
  /** What to call the side that is brought in. */
  theirs: string;
  defaultMessage: string;
  /** The ref to propose as it is. Without one, or once the user has settled conflicts, the result is proposed. */
  proposes?: string;
}

export function CombineForm(props: Props) {
  const { mutation, source, target, verb, theirs, defaultMessage, proposes } = props;
  const { mutate, routeInto, may, branches } = useWorkspace();
  const combination = { source, branch: target.name, ifHead: target.head.identifier };
  const { outcome, error, isCurrent } = useDryRun(mutation, combination);
  // A result lists a limited number of conflicts, so more may appear once those are settled.
  const [later, setLater] = useState<{ ends: string; conflicts: readonly ConflictFragment[] }>();
  const ends = `${source} ${combination.ifHead}`;
  const laterConflicts = later?.ends === ends ? later.conflicts : [];
  const choices = useChoices([...(outcome?.conflicts ?? []), ...laterConflicts]);
  const [typed, setTyped] = useState('');
  const [refused, setRefused] = useState<OutcomeFragment>();
  const action = useAction();

  if (!outcome) return error ? <Problem error={error} /> : <Loading />;
  if (outcome.status === 'UP_TO_DATE') {
    return (
      <Notice>
        There is nothing to {verb.toLowerCase()}: {target.name} would stay as it is.
      </Notice>
    );
  }

  const route = routeInto(target);
  const message = typed.trim() || defaultMessage;
  const isReady = isCurrent && choices.open === 0 && outcome.status !== 'INVALID';

  function note(result: OutcomeFragment) {
    setRefused(result);
    setLater({ ends, conflicts: [...laterConflicts, ...result.conflicts] });
  }

  async function commit() {
    const done = await mutate(mutation, {
      ...combination,
      message,
      resolutions: choices.resolutions(),
    });
    note(done.outcome);
    const made = done.outcome.commit;
    if (made) navigate({ at: target.name, view: 'commit', id: made.identifier }, { force: true });
  }

  const hasChoices = choices.open < choices.conflicts.length;
  const proposed = hasChoices ? undefined : proposes;

  async function propose() {
    const from = proposed ?? (await commitOnNewBranch());
    const { _proposeMerge } = await mutate(ProposeMerge, { from, into: target.name, message });
    navigate({ view: 'proposal', id: _proposeMerge.id }, { force: true });
  }

  /** Only a branch can be proposed, so a result of the user's own is made on a new one. */
  async function commitOnNewBranch(): Promise<string> {
    const resolutions = choices.resolutions();
    let branch = `${verb.toLowerCase()}-${shortCommit(source)}`;
    while (branches.some(({ name }) => name === branch)) branch += '-again';
    await mutate(CreateBranch, { name: branch, from: combination.ifHead });
    try {
      const { outcome } = await mutate(mutation, { ...combination, branch, message, resolutions });
      note(outcome);
      if (!outcome.commit) throw new Error('Nothing was proposed, as the result could not be made');
      return branch;
    } catch (error) {
      await mutate(DeleteBranch, { name: branch });
      throw error;
    }
  }

  const mayChoose = route === 'commit' || (route && !proposes);
  return (
    <>
      <Conflicts
        choices={choices}
        ours={target.name}
        theirs={theirs}
        allows={mayChoose ? 'any value' : 'nothing'}
      />
      <Form
        className="card padded stack"
        onSubmit={() => action.run(route === 'commit' ? commit : propose)}
      >
        <p role="status">
          {choices.open > 0
            ? `${plural(choices.open, 'conflict')} to resolve${mayChoose ? '' : ' by whoever commits this'}.`
            : outcome.status !== 'INVALID' && `Ready to ${verb.toLowerCase()}.`}{' '}
          {target.protection && `${target.name} is protected, so this takes a proposal.`}
        </p>
        <Violations
          title="The result would not fit the classes"
          violations={
            outcome.violations.length > 0 ? outcome.violations : (refused?.violations ?? [])
          }
        />
        <Problem error={action.error} />
        {route && (
          <div className="row bottom">
            <TextField
              label="Message"
              placeholder={defaultMessage.split('\n')[0]}
              value={typed}
              onChange={setTyped}
            />
            {route === 'commit' && (
              <button className="primary" disabled={!isReady} aria-disabled={action.isBusy}>
                {verb}
              </button>
            )}
            {may('branch') && (
              <button
                type={route === 'propose' ? 'submit' : 'button'}
                className={route === 'propose' ? 'primary' : undefined}
                disabled={!proposed && !isReady}
                onClick={route === 'propose' ? undefined : () => action.run(propose)}
              >
                Propose
              </button>
            )}
          </div>
        )}
      </Form>
    </>
  );
}
