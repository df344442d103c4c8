import { useState } from 'react';
import { printJson } from '../../json/print.ts';
import { useAddress } from '../address.ts';
import { SCHEMALESS } from '../classes/classes.ts';
import { DeleteDialog } from '../editor/delete-dialog.tsx';
import { Link } from '../ui/link.tsx';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { Backlinks } from './backlinks.tsx';
import { Fields } from './fields.tsx';
import { useDocument } from './use-document.ts';
import { Versions } from './versions.tsx';

const FORMS = [
  ['fields', 'Fields'],
  ['json', 'JSON'],
] as const;

export function DocumentView({ id }: { id: string }) {
  const { branch, routeInto } = useWorkspace();
  const { show = 'fields' } = useAddress();
  const { found, error, retry } = useDocument(id);
  const [deleting, setDeleting] = useState<number>();
  if (!found || error) return <Pending error={error} retry={retry} />;

  const { document, frame, version } = found;
  // A subdocument is changed, and has its versions, in the document that holds it.
  const mayChange = document && !frame?.subdocument && routeInto(branch);
  return (
    <Page
      kind={
        document && (
          <Link to={{ view: 'documents', class: frame?.name ?? SCHEMALESS }}>
            {frame?.name ?? 'Schemaless'}
          </Link>
        )
      }
      title={readableId(id)}
      about={document && version > 0 && `Version ${version}`}
      actions={
        <>
          {frame && <Tabs label="Form" options={FORMS} current={show} />}
          {mayChange && (
            <button className="danger" onClick={() => setDeleting(version)}>
              Delete
            </button>
          )}
          {mayChange && (
            <Link to={{ view: 'edit', id }} className="button primary">
              Edit
            </Link>
          )}
        </>
      }
    >
      {!document ? (
        <Empty title={version > 0 ? 'This document has been deleted' : 'No such document'}>
          {version === 0 && 'It may exist on another branch, or at a later commit.'}
        </Empty>
      ) : frame && show === 'fields' ? (
        <Fields id={id} document={document} frame={frame} />
      ) : (
        <pre className="card padded text">{printJson(document, 2)}</pre>
      )}
      {frame && frame.backlinks.length > 0 && <Backlinks id={id} frame={frame} />}
      {version > 0 && <Versions id={id} />}
      {deleting !== undefined && (
        <DeleteDialog id={id} version={deleting} onClose={() => setDeleting(undefined)} />
      )}
    </Page>
  );
}
