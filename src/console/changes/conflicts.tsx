import { useId, useState } from 'react';
import { printJson } from '../../json/print.ts';
import { DocumentLink, Value } from '../documents/value.tsx';
import type { ConflictFragment as Conflict } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';
import { Section } from '../ui/page.tsx';
import { formatCount, plural } from '../ui/text.ts';
import { useWorkspace } from '../workspace/workspace.ts';
import { isTextual, type Choices } from './use-choices.ts';

graphql(`
  fragment Conflict on VarveConflict {
    documentId
    graph
    path
    kind
    base
    ours
    theirs
  }
`);

const KINDS: Record<Conflict['kind'], string> = {
  BOTH_CHANGED: 'Both changed it',
  BOTH_CREATED: 'Both created it',
  DELETED_BY_OURS: 'Ours deleted it',
  DELETED_BY_THEIRS: 'Theirs deleted it',
};

const CONFLICTS_AT_ONCE = 50;

interface Props {
  choices: Choices;
  /** What to call each side. */
  ours: string;
  theirs: string;
  allows: 'nothing' | 'sides' | 'any value';
}

export function Conflicts(props: Props) {
  const { conflicts, get, choose } = props.choices;
  const untyped = conflicts.filter((conflict) => typeof get(conflict) !== 'object');
  const [shown, setShown] = useState(CONFLICTS_AT_ONCE);
  if (conflicts.length === 0) return null;
  return (
    <Section
      title={plural(conflicts.length, 'conflict')}
      actions={
        conflicts.length > 1 &&
        props.allows !== 'nothing' && (
          <div className="row">
            <button onClick={() => choose(untyped, 'OURS')}>Take all ours</button>
            <button onClick={() => choose(untyped, 'THEIRS')}>Take all theirs</button>
          </div>
        )
      }
    >
      {conflicts.slice(0, shown).map((conflict) => (
        <ConflictCard
          key={JSON.stringify([conflict.documentId, conflict.path])}
          conflict={conflict}
          {...props}
        />
      ))}
      {conflicts.length > shown && (
        <button onClick={() => setShown(shown + CONFLICTS_AT_ONCE)}>
          Show more of the other {formatCount(conflicts.length - shown)}
        </button>
      )}
    </Section>
  );
}

function ConflictCard({ conflict, choices, ours, theirs, allows }: Props & { conflict: Conflict }) {
  const { classes } = useWorkspace();
  const group = useId();
  const { documentId, graph, path, kind } = conflict;
  const choice = choices.get(conflict);
  const name = classes.shorten(documentId);
  const sides = [
    ['OURS', 'Ours', ours, conflict.ours],
    ['THEIRS', 'Theirs', theirs, conflict.theirs],
  ] as const;

  function startOwnValue() {
    const value = conflict.ours ?? conflict.theirs;
    choices.choose([conflict], {
      text: isTextual(conflict) ? (value as string) : printJson(value, 2),
    });
  }

  return (
    <fieldset
      className="card conflict"
      aria-label={[name, ...path].join(' ')}
      disabled={allows === 'nothing'}
    >
      <header className="card-header">
        <span className={choice ? 'badge good' : 'badge warning'}>
          {choice ? 'Resolved' : 'Open'}
        </span>
        <h3>
          {graph === 'SCHEMA' ? name : <DocumentLink id={documentId} />}
          {path.map((step) => ` › ${step}`)}
        </h3>
        <span className="hint">{KINDS[kind]}</span>
      </header>
      <div className="sides">
        <div className="side">
          <span className="side-name">
            <strong>Base</strong>
          </span>
          <Value value={conflict.base ?? undefined} />
        </div>
        {sides.map(([side, label, ref, value]) => (
          <label key={side} className="side">
            <span className="side-name">
              <input
                type="radio"
                name={group}
                checked={choice === side}
                onChange={() => choices.choose([conflict], side)}
              />
              <strong>{label}</strong> <span className="hint clip">{ref}</span>
            </span>
            <Value value={value ?? undefined} />
          </label>
        ))}
      </div>
      {allows === 'any value' && (
        <div className="own-value">
          <label className="side-name">
            <input
              type="radio"
              name={group}
              checked={typeof choice === 'object'}
              onChange={startOwnValue}
            />
            Another value
          </label>
          {typeof choice === 'object' && (
            <textarea
              className={isTextual(conflict) ? undefined : 'mono'}
              aria-label="The other value"
              value={choice.text}
              onChange={(event) => choices.choose([conflict], { text: event.target.value })}
            />
          )}
        </div>
      )}
    </fieldset>
  );
}
