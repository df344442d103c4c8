/** What merging and reverting share: a dry run, a choice for each conflict, and the commit. */
import { useState } from 'react';
import { navigate } from '../address.ts';
import { useAction } from '../api/use-action.ts';
import type {
  ConflictFragment,
  OutcomeFragment,
  VarveResolution,
} from '../generated/data/graphql.ts';
import { Form, TextField } from '../ui/form.tsx';
import { Loading, Notice, Problem, Violations } from '../ui/states.tsx';
import { plural } from '../ui/text.ts';
import { useWorkspace, type Target } from '../workspace/workspace.ts';
import { Conflicts } from './conflicts.tsx';
import { useChoices } from './use-choices.ts';
import { useDryRun, type Combine } from './use-dry-run.ts';

interface Props {
  mutation: Combine;
  /** The id of the commit to merge or revert. */
  source: string;
  target: Target;
  verb: 'Merge' | 'Revert';
  /** What to call the side that is brought in. */
  theirs: string;
  defaultMessage: string;
  /** Opens a proposal, and returns its id. */
  propose: (message: string, resolutions: () => VarveResolution[]) => Promise<string>;
  /** Whether conflicts are settled before proposing, rather than by whoever commits the proposal. */
  resolvesBeforeProposing?: boolean;
}

export function CombineForm(props: Props) {
  const { mutation, source, target, verb, theirs, defaultMessage, resolvesBeforeProposing } = props;
  const { mutate, routeInto, may } = useWorkspace();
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

  async function commit() {
    const done = await mutate(mutation, {
      ...combination,
      message,
      resolutions: choices.resolutions(),
    });
    setRefused(done.outcome);
    setLater({ ends, conflicts: [...laterConflicts, ...done.outcome.conflicts] });
    const made = done.outcome.commit;
    if (made) navigate({ at: target.name, view: 'commit', id: made.identifier });
  }

  async function propose() {
    navigate({ view: 'proposal', id: await props.propose(message, choices.resolutions) });
  }

  const mayChoose = route === 'commit' || (route && resolvesBeforeProposing);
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
                disabled={resolvesBeforeProposing && !isReady}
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
