import { useState } from 'react';
import { ActionDialog } from '../ui/dialog.tsx';
import { TextField } from '../ui/form.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { useSave } from './use-save.ts';

export function DeleteDialog({
  id,
  version,
  onClose,
}: {
  id: string;
  version: number;
  onClose: () => void;
}) {
  const { branch, routeInto } = useWorkspace();
  const save = useSave();
  const [typed, setTyped] = useState('');
  const route = routeInto(branch) ?? 'commit';
  const defaultMessage = `Delete ${readableId(id)}`;
  const remove = () =>
    save[route]({ id, version, document: null, message: typed.trim() || defaultMessage });
  return (
    <ActionDialog
      title={`${defaultMessage}?`}
      verb={route === 'commit' ? 'Delete' : 'Propose deletion'}
      isDangerous
      work={remove}
      onClose={onClose}
    >
      <p>
        Optional links to it go too, and so do documents whose link to it cascades. Its versions
        stay in the history, where the commit can be reverted.
      </p>
      <TextField label="Message" placeholder={defaultMessage} value={typed} onChange={setTyped} />
    </ActionDialog>
  );
}
