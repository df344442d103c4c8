/** What others have done to a document since its editor opened, and the way to go on from there. */
import { useState, type ReactNode } from 'react';
import { fieldChanges } from '../../json/field-changes.ts';
import type { JsonObject } from '../../json/value.ts';
import { requireData } from '../api/errors.ts';
import { useAction } from '../api/use-action.ts';
import { Conflicts } from '../changes/conflicts.tsx';
import { FieldChanges } from '../changes/field-changes.tsx';
import { useChoices } from '../changes/use-choices.ts';
import type { ConflictFragment, VarveResolution } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Notice, Problem } from '../ui/states.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import { documentOf, draftOf, type Draft } from './draft.ts';

const MergeEdits = graphql(`
  query MergeEdits(
    $base: JSONValue!
    $ours: JSONValue!
    $theirs: JSONValue!
    $resolutions: [VarveResolution!]
  ) {
    _mergeDocument(
      base: $base
      ours: $ours
      theirs: $theirs
      resolutions: $resolutions
      combine: true
    ) {
      document
      conflicts {
        ...Conflict
      }
    }
  }
`);

/** One version of a document. It has no content once the document is deleted. */
export interface Version {
  readonly version: number;
  readonly document: JsonObject | undefined;
}

interface Props {
  base: Version;
  latest: Version;
  type?: string;
  action: ReactNode;
}

export function Meanwhile({ base, latest, type, action }: Props) {
  if (!latest.document)
    return <Notice tone="bad">This document was deleted while you were editing it.</Notice>;
  return (
    <section className="card" aria-label="Changed meanwhile">
      <header className="card-header">
        <span className="badge warning">Version {latest.version}</span>
        <h3>This changed while you were editing</h3>
        {action}
      </header>
      <FieldChanges
        type={type}
        kind="UPDATED"
        changes={fieldChanges(base.document, latest.document)}
      />
    </section>
  );
}

interface CatchUpProps extends Omit<Props, 'action'> {
  draft: Draft;
  /** Is given the form's content with the others' changes in it. */
  onMerged: (draft: Draft) => void;
}

/** Has the server merge the form's changes with the latest version. */
export function CatchUp({ draft, onMerged, ...versions }: CatchUpProps) {
  const { classes, reader } = useWorkspace();
  const [conflicts, setConflicts] = useState<readonly ConflictFragment[]>([]);
  const choices = useChoices(conflicts);
  const action = useAction();

  async function catchUp() {
    const asInput = ({ document }: Version) => documentOf(draftOf(document!, classes), classes);
    const sides = {
      base: asInput(versions.base),
      ours: documentOf(draft, classes),
      theirs: asInput(versions.latest),
    };
    const merge = async (resolutions: VarveResolution[]) =>
      requireData(await reader.query(MergeEdits, { ...sides, resolutions }))._mergeDocument;
    // The conflicts are found again each time, since either side may have changed after a choice.
    let merged = await merge([]);
    const found = merged.conflicts;
    setConflicts(found);
    if (found.length > 0 && found.every(choices.get))
      merged = await merge(choices.resolutions(found));
    if (merged.document) onMerged(draftOf(merged.document as JsonObject, classes));
  }

  const button = (
    <button aria-disabled={action.isBusy} onClick={() => action.run(catchUp)}>
      Put my changes on top
    </button>
  );
  return (
    <>
      <Meanwhile {...versions} action={button} />
      <Conflicts
        choices={choices}
        ours="your changes"
        theirs={`version ${versions.latest.version}`}
        allows="sides"
      />
      <Problem error={action.error} />
    </>
  );
}
