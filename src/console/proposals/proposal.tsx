import type { ProposalFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Icon } from '../ui/icon.tsx';
import { readableId, refLabel } from '../ui/text.ts';
import { Time } from '../ui/time.tsx';
import { useWorkspace } from '../workspace/workspace.ts';

graphql(`
  fragment Proposal on VarveProposal {
    id
    status
    message
    submitter
    submittedAt
    target
    from
    entityId
  }
`);

/** Who proposed what, for which branch. */
export function ProposalByline({ proposal }: { proposal: ProposalFragment }) {
  const { classes } = useWorkspace();
  const { submitter, submittedAt, from, entityId, target } = proposal;
  return (
    <div className="row hint">
      <span className="byline">
        <span className="clip">{submitter}</span> <Time time={submittedAt} />
      </span>
      <span className="row">
        <span className="badge">
          <span className="clip">
            {from ? refLabel(from) : readableId(classes.shorten(entityId!))}
          </span>
        </span>
        <Icon name="arrow" label="into" />
        <span className="badge">
          <span className="clip">{target}</span>
        </span>
      </span>
    </div>
  );
}
