/** Where a proposal stands with its validators, and what the user can do about it. */
import { useState } from 'react';
import { useAction } from '../api/use-action.ts';
import { Conflicts } from '../changes/conflicts.tsx';
import { useChoices } from '../changes/use-choices.ts';
import type { ProposalFragment, ReviewFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { useSession } from '../session/session.ts';
import { ActionDialog } from '../ui/dialog.tsx';
import { Icon } from '../ui/icon.tsx';
import { Section } from '../ui/page.tsx';
import { Problem, Violations } from '../ui/states.tsx';
import { StatusBadge } from '../ui/status-badge.tsx';
import { refLabel } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';

graphql(`
  fragment Review on VarveProposal {
    fromCommit
    approvers
    validations {
      validator
      status
      detail
    }
    violations {
      path
      message
    }
    conflicts {
      ...Conflict
    }
  }
`);

const Approve = graphql(`
  mutation Approve($id: ID!, $commit: String) {
    _approveMutation(mutationId: $id, commit: $commit) {
      id
    }
  }
`);

const CommitProposal = graphql(`
  mutation CommitProposal($id: ID!, $commit: String, $resolutions: [VarveResolution!]) {
    _commitMutation(mutationId: $id, commit: $commit, resolutions: $resolutions) {
      id
    }
  }
`);

const Abandon = graphql(`
  mutation Abandon($id: ID!) {
    _abandonMutation(mutationId: $id) {
      id
    }
  }
`);

export function Review({ proposal }: { proposal: ProposalFragment & ReviewFragment }) {
  const { id, status, submitter, approvers, validations, fromCommit: commit } = proposal;
  const { user } = useSession();
  const { may, mutate } = useWorkspace();
  const choices = useChoices(proposal.conflicts);
  const [isAbandoning, setAbandoning] = useState(false);
  const action = useAction();

  const isPending = status === 'PENDING';
  const mayWrite = may('instance_write_access');
  // With conflicts, the validators' verdicts depend on resolutions that the server gets only at the commit.
  const passes =
    choices.conflicts.length > 0 || validations.every((one) => one.status === 'SUCCEEDED');
  const hasApproved = approvers.includes(user);
  if (validations.length === 0) return null;
  return (
    <>
      <Conflicts
        choices={choices}
        ours={proposal.target}
        theirs={refLabel(proposal.from ?? '')}
        allows={mayWrite ? 'sides' : 'nothing'}
      />
      <Section title="Validation">
        <div className="card">
          <ul className="list">
            {validations.map(({ validator, status, detail }) => (
              <li key={validator}>
                <div className="grow">
                  <span className="name">{validator}</span>
                  {detail && <div className="hint text">{detail}</div>}
                </div>
                <StatusBadge status={status} />
              </li>
            ))}
          </ul>
          <footer className="card-footer">
            <span className="hint grow">
              {approvers.length > 0 ? `Approved by ${approvers.join(', ')}.` : 'No approvals.'}
              {isPending && user === submitter && ' You cannot approve your own proposal.'}
            </span>
            <div className="row">
              {isPending && (mayWrite || user === submitter) && (
                <button className="quiet danger" onClick={() => setAbandoning(true)}>
                  Abandon
                </button>
              )}
              {isPending && mayWrite && user !== submitter && !hasApproved && (
                <button onClick={() => action.run(() => mutate(Approve, { id, commit }))}>
                  <Icon name="check" /> Approve
                </button>
              )}
              {isPending && mayWrite && (
                <button
                  className="primary"
                  disabled={!passes || choices.open > 0}
                  aria-disabled={action.isBusy}
                  onClick={() =>
                    action.run(() =>
                      mutate(CommitProposal, { id, commit, resolutions: choices.resolutions() }),
                    )
                  }
                >
                  Commit
                </button>
              )}
            </div>
          </footer>
        </div>
        <Violations title="The result would not fit the classes" violations={proposal.violations} />
        <Problem error={action.error} />
      </Section>
      {isAbandoning && (
        <ActionDialog
          title="Abandon this proposal?"
          verb="Abandon"
          isDangerous
          work={() => mutate(Abandon, { id })}
          onClose={() => setAbandoning(false)}
        >
          <p>It stays on record, but can no longer be committed.</p>
        </ActionDialog>
      )}
    </>
  );
}
