import { DocumentLink } from '../documents/value.tsx';
import type { ChangeFragment } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Section } from '../ui/page.tsx';
import { Pager, type usePage } from '../ui/pager.tsx';
import { Empty } from '../ui/states.tsx';
import { StatusBadge } from '../ui/status-badge.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import { FieldChanges } from './field-changes.tsx';

graphql(`
  fragment Change on VarveChange {
    documentId
    graph
    type
    change
    fields {
      path
      before
      after
    }
  }
`);

export const CHANGES_PER_PAGE = 25;

interface Props {
  changes: readonly ChangeFragment[];
  paging: ReturnType<typeof usePage>;
}

export function ChangeList({ changes, paging }: Props) {
  const { classes } = useWorkspace();
  return (
    <Section title="Changes">
      {changes.length === 0 && <Empty title="No changes" />}
      {changes.slice(0, paging.size).map(({ documentId, graph, type, change, fields }) => (
        <article key={`${graph} ${documentId}`} className="card">
          <header className="card-header">
            <StatusBadge status={change} />
            <h3>
              {graph === 'SCHEMA' ? classes.shorten(documentId) : <DocumentLink id={documentId} />}
            </h3>
            <span className="hint">
              {graph === 'SCHEMA' ? `${type.replace('@', '')} definition` : type}
            </span>
          </header>
          <FieldChanges
            type={graph === 'INSTANCE' ? type : undefined}
            kind={change}
            changes={fields}
          />
        </article>
      ))}
      <Pager paging={paging} found={changes.length} />
    </Section>
  );
}
