/** Creating and deleting branches and tags. */
import { useState } from 'react';
import { navigate } from '../address.ts';
import { graphql } from '../generated/data/index.ts';
import { ActionDialog } from '../ui/dialog.tsx';
import { TextField } from '../ui/form.tsx';
import { refLabel, shortCommit } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';

export const CreateBranch = graphql(`
  mutation CreateBranch($name: String!, $from: String!) {
    _createBranch(name: $name, from: $from) {
      name
    }
  }
`);

const CreateTag = graphql(`
  mutation CreateTag($name: String!, $ref: String!) {
    _createTag(name: $name, ref: $ref) {
      name
    }
  }
`);

export const DeleteBranch = graphql(`
  mutation DeleteBranch($name: String!) {
    _deleteBranch(name: $name)
  }
`);

const DeleteTag = graphql(`
  mutation DeleteTag($name: String!) {
    _deleteTag(name: $name)
  }
`);

interface NewProps {
  from: string;
  onClose: () => void;
}

export function NewBranchDialog({ from, onClose }: NewProps) {
  const { mutate } = useWorkspace();
  const [name, setName] = useState('');
  async function create() {
    const { _createBranch } = await mutate(CreateBranch, { name: name.trim(), from });
    navigate({ at: _createBranch.name });
  }
  return (
    <ActionDialog
      title={`New branch from ${refLabel(from)}`}
      verb="Create branch"
      work={create}
      onClose={onClose}
    >
      <TextField label="Name" value={name} onChange={setName} required />
    </ActionDialog>
  );
}

export function NewTagDialog({ from, onClose }: NewProps) {
  const { mutate } = useWorkspace();
  const [name, setName] = useState('');
  const create = () => mutate(CreateTag, { name: name.trim(), ref: from });
  return (
    <ActionDialog
      title={`New tag on ${refLabel(from)}`}
      verb="Create tag"
      work={create}
      onClose={onClose}
    >
      <TextField label="Name" value={name} onChange={setName} required />
    </ActionDialog>
  );
}

export interface Ref {
  kind: 'branch' | 'tag';
  name: string;
  commit: string;
}

export function DeleteRefDialog({
  target: { kind, name, commit },
  onClose,
}: {
  target: Ref;
  onClose: () => void;
}) {
  const { mutate } = useWorkspace();
  const remove = () =>
    kind === 'branch' ? mutate(DeleteBranch, { name }) : mutate(DeleteTag, { name });
  return (
    <ActionDialog
      title={`Delete the ${kind} ${name}?`}
      verb={`Delete ${kind}`}
      isDangerous
      work={remove}
      onClose={onClose}
    >
      <p>
        Its commits can be reached from <code>{shortCommit(commit)}</code> until a garbage
        collection removes those that no branch or tag leads to.
      </p>
    </ActionDialog>
  );
}
