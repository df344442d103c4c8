import { useQuery } from 'urql';
import { fieldChanges } from '../../json/field-changes.ts';
import { FieldChanges } from '../changes/field-changes.tsx';
import { graphql } from '../generated/data/index.ts';
import { Byline, CommitLink } from '../history/commit.tsx';
import { Link } from '../ui/link.tsx';
import { Section } from '../ui/page.tsx';
import { Pager, usePage } from '../ui/pager.tsx';
import { Pending } from '../ui/states.tsx';
import { StatusBadge } from '../ui/status-badge.tsx';
import { useWorkspace } from '../workspace/workspace.ts';

const VersionsOf = graphql(`
  query Versions($id: ID!, $offset: Int!, $limit: Int!, $mayReadHistory: Boolean!) {
    _history(id: $id, offset: $offset, limit: $limit) {
      version
      change
      document
      commit {
        identifier
      }
      described: commit @include(if: $mayReadHistory) {
        ...Commit
      }
    }
  }
`);

export function Versions({ id }: { id: string }) {
  const { classes, may } = useWorkspace();
  const paging = usePage(10);
  const variables = {
    id,
    offset: paging.offset,
    limit: paging.limit,
    mayReadHistory: may('commit_read_access'),
  };
  const [{ data, error }, retry] = useQuery({ query: VersionsOf, variables });
  if (!data || error) return <Pending error={error} retry={retry} />;
  const versions = data._history;
  return (
    <Section title="Versions">
      {versions
        .slice(0, paging.size)
        .map(({ version, change, document, commit, described }, index) => (
          <article key={version} className="card" aria-label={`Version ${version}`}>
            <header className="card-header">
              <Link
                to={{ at: commit.identifier, view: 'document', id }}
                className="badge"
                title="See the document as it was then"
              >
                v{version}
              </Link>
              {change !== 'UPDATED' && <StatusBadge status={change} />}
              {described && (
                <>
                  <h3>
                    <CommitLink commit={described} />
                  </h3>
                  <Byline commit={described} />
                </>
              )}
            </header>
            {change === 'UPDATED' && (
              <FieldChanges
                type={classes.frameOf(document)?.name}
                kind={change}
                changes={fieldChanges(versions[index + 1]?.document, document)}
              />
            )}
          </article>
        ))}
      <Pager paging={paging} found={versions.length} />
    </Section>
  );
}
