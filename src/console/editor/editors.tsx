/** The two editors: a form for a document of a class, and JSON for one without. */
import { useState } from 'react';
import { printJson } from '../../json/print.ts';
import { isJsonObject } from '../../json/value.ts';
import { InputError } from '../api/errors.ts';
import { SCHEMALESS, type Frame } from '../classes/classes.ts';
import { idOf } from '../documents/value.tsx';
import { readableId } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { DraftEditor } from './draft-editor.tsx';
import { documentOf, draftOf, newDraft, readJson, type Draft } from './draft.ts';
import { CatchUp, Meanwhile, type Version } from './meanwhile.tsx';
import { SaveForm } from './save-form.tsx';

/** What `SaveForm` needs to know of the version that is being edited, or of a new document. */
function settingsOf(type: string, base: Version | undefined, latest: Version | undefined) {
  if (!base) {
    const defaultMessage = `New ${type === SCHEMALESS ? 'document' : type}`;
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

  function goOnFrom(merged: Draft) {
    setDraft(merged);
    setStart(startOf(latest));
  }

  return (
    <>
      {form.isOutdated && (
        <CatchUp
          base={start.base!}
          latest={latest!}
          type={frame.name}
          draft={draft}
          onMerged={goOnFrom}
        />
      )}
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
      {form.isOutdated && (
        <Meanwhile
          base={base!}
          latest={latest!}
          action={<button onClick={() => setBase(latest)}>Keep my text, in place of theirs</button>}
        />
      )}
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
