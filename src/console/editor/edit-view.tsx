import { useState } from 'react';
import { useAddress } from '../address.ts';
import { SCHEMALESS } from '../classes/classes.ts';
import { useDocument } from '../documents/use-document.ts';
import { Page } from '../ui/page.tsx';
import { Empty, Pending } from '../ui/states.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { FormEditor, JsonEditor } from './editors.tsx';

function ReadOnly() {
  const { branch, may } = useWorkspace();
  const reason = !branch
    ? 'Only a branch can change. Choose one at the top.'
    : may('instance_write_access')
      ? `${branch.name} is protected, and you may not submit proposals.`
      : 'You may only read this database.';
  return <Empty title="This cannot be edited">{reason}</Empty>;
}

export function EditView({ id }: { id: string }) {
  const { branch, routeInto } = useWorkspace();
  const { found, error, retry } = useDocument(id);
  // The last document found is kept, so that a failed query or a deletion does not lose the user's input.
  const [last, setLast] = useState(found);
  if (found?.document && found.document !== last?.document) setLast(found);

  if (!routeInto(branch)) return <ReadOnly />;
  if (!last?.document)
    return found ? <Empty title="No such document" /> : <Pending error={error} retry={retry} />;
  const { frame } = last;
  if (frame?.subdocument)
    return <Empty title="This is part of another document">Edit that one.</Empty>;
  const latest = found ?? last;
  return (
    <Page kind={`Edit on ${branch!.name}`} title={readableId(id)}>
      {frame ? (
        <FormEditor key={frame.name} frame={frame} latest={latest} />
      ) : (
        <JsonEditor latest={latest} />
      )}
    </Page>
  );
}

export function NewView() {
  const { branch, routeInto, classes } = useWorkspace();
  const { class: type = SCHEMALESS } = useAddress();
  const frame = classes.get(type);
  if (!routeInto(branch)) return <ReadOnly />;
  if (type !== SCHEMALESS && (frame?.subdocument || classes.concrete(type).length === 0)) {
    return (
      <Empty title="No such class">No document of the class {type} can be created here.</Empty>
    );
  }
  return (
    <Page
      kind={`Create on ${branch!.name}`}
      title={`New ${frame?.name ?? 'schemaless document'}`}
      about={frame?.description}
    >
      {frame ? <FormEditor frame={frame} /> : <JsonEditor />}
    </Page>
  );
}
