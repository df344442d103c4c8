/** The two editors: a form for a document of a class, and JSON for one without. */
import { useState } from 'react';
import { fieldChanges } from '../../json/field-changes.ts';
import { printJson } from '../../json/print.ts';
import { isJsonObject, type JsonObject } from '../../json/value.ts';
import { InputError } from '../api/errors.ts';
import { FieldChanges } from '../changes/field-changes.tsx';
import { SCHEMALESS, type Frame } from '../classes/classes.ts';
import { idOf } from '../documents/value.tsx';
import { Notice } from '../ui/states.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { DraftEditor } from './draft-editor.tsx';
import { documentOf, draftOf, newDraft, readJson, rebase } from './draft.ts';
import { SaveForm } from './save-form.tsx';

/** One version of a document. It has no content once the document is deleted. */
export interface Version {
  readonly version: number;
  readonly document: JsonObject | undefined;
}

/** What `SaveForm` needs to know of the version that is being edited, or of a new document. */
function settingsOf(type: string, base: Version | undefined, latest: Version | undefined) {
  if (!base) {
    const defaultMessage = `Create a ${type === SCHEMALESS ? 'document' : type}`;
    return {
      target: { version: 0 },
      form: { defaultMessage, back: { view: 'documents', class: type } },
    };
  }
  const id = idOf(base.document!);
  return {
    target: { id, version: base.version },
    form: {
      defaultMessage: `Update ${readableId(id)}`,
      back: { view: 'document', id },
      isOutdated: latest!.version !== base.version,
    },
  };
}

/** `latest` is left out for a new document, which can be of any concrete class under `frame`. */
export function FormEditor({ frame, latest }: { frame: Frame; latest?: Version }) {
  const { classes } = useWorkspace();
  const types = latest ? [frame] : classes.concrete(frame.name);
  const startOf = (base?: Version) => ({
    base,
    draft: base
      ? draftOf(base.document!, classes)
      : newDraft(frame.abstract ? types[0]! : frame, classes),
  });
  const [start, setStart] = useState(() => startOf(latest));
  const [draft, setDraft] = useState(start.draft);
  const { target, form } = settingsOf(frame.name, start.base, latest);

  function catchUp() {
    const next = startOf(latest);
    setDraft(rebase(draft, start.draft, next.draft));
    setStart(next);
  }

  return (
    <>
      <Meanwhile
        base={start.base}
        latest={latest}
        type={frame.name}
        verb="Put my changes on top"
        onAccept={catchUp}
      />
      <SaveForm
        {...form}
        isChanged={draft !== start.draft}
        read={() => ({ ...target, document: documentOf(draft, classes) })}
      >
        {(violations) => (
          <DraftEditor
            draft={draft}
            onChange={setDraft}
            violations={violations}
            types={types.map(({ name }) => name)}
            isKeyFixed={!!latest}
          />
        )}
      </SaveForm>
    </>
  );
}

export function JsonEditor({ latest }: { latest?: Version }) {
  const [base, setBase] = useState(latest);
  const original = printJson(base?.document ?? {}, 2);
  const [text, setText] = useState(original);
  const { target, form } = settingsOf(SCHEMALESS, base, latest);

  function read() {
    const value = readJson(text);
    if (!isJsonObject(value)) throw new InputError([], 'A document must be a JSON object');
    if (base && (value['@id'] ?? target.id) !== target.id)
      throw new InputError([], 'The @id cannot change');
    return {
      ...target,
      isSchemaless: true,
      document: base ? { ...value, '@id': target.id! } : value,
    };
  }

  return (
    <>
      <Meanwhile
        base={base}
        latest={latest}
        verb="Keep my text, in place of theirs"
        onAccept={() => setBase(latest)}
      />
      <SaveForm {...form} isChanged={text !== original} read={read}>
        {(violations) => (
          <textarea
            className="mono json"
            aria-label="JSON"
            aria-invalid={violations.length > 0}
            spellCheck={false}
            rows={12}
            value={text}
            onChange={(event) => setText(event.target.value)}
          />
        )}
      </SaveForm>
    </>
  );
}

interface MeanwhileProps {
  base: Version | undefined;
  latest: Version | undefined;
  type?: string;
  verb: string;
  onAccept: () => void;
}

/** Shows what others have done to the document since the editor opened. */
function Meanwhile({ base, latest, type, verb, onAccept }: MeanwhileProps) {
  if (!base || !latest || base.version === latest.version) return null;
  if (!latest.document)
    return <Notice tone="bad">This document was deleted while you were editing it.</Notice>;
  return (
    <section className="card" aria-label="Changed meanwhile">
      <header className="card-header">
        <span className="badge warning">Version {latest.version}</span>
        <h3>This changed while you were editing</h3>
        <button onClick={onAccept}>{verb}</button>
      </header>
      <FieldChanges
        type={type}
        kind="UPDATED"
        changes={fieldChanges(base.document, latest.document)}
      />
    </section>
  );
}
