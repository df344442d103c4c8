/** What surrounds any editor: the message, the buttons, and the errors that belong to no field. */
import { useEffect, useRef, useState, type KeyboardEvent, type ReactNode } from 'react';
import { useLeaveGuard, type Address } from '../address.ts';
import { codeOf, violationsOf, type Violation } from '../api/errors.ts';
import { useAction } from '../api/use-action.ts';
import { Form, TextField } from '../ui/form.tsx';
import { Link } from '../ui/link.tsx';
import { Notice, Problem } from '../ui/states.tsx';
import { useWorkspace } from '../workspace/workspace.ts';
import { useSave, type Write } from './use-save.ts';

interface Props {
  /** Throws if the editor holds what cannot be sent. */
  read: () => Omit<Write, 'message'>;
  defaultMessage: string;
  isChanged: boolean;
  /** The document has moved past the version that is being edited. */
  isOutdated?: boolean;
  back: Address;
  children: (violations: readonly Violation[]) => ReactNode;
}

/** In a one-line field, Enter would commit a form that is only half filled in. */
function ignoreEnter(event: KeyboardEvent) {
  if (event.key === 'Enter' && event.target instanceof HTMLInputElement) event.preventDefault();
}

export function SaveForm({ read, defaultMessage, isChanged, isOutdated, back, children }: Props) {
  const { branch, routeInto, may } = useWorkspace();
  const save = useSave();
  const action = useAction();
  const form = useRef<HTMLFormElement>(null);
  const [typed, setTyped] = useState('');
  useLeaveGuard(isChanged);
  useEffect(() => {
    form.current!.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [action.error]);

  const route = routeInto(branch) ?? 'commit';
  const run = (how: typeof route) =>
    action.run(async () => save[how]({ ...read(), message: typed.trim() || defaultMessage }));
  const isToldAlready = codeOf(action.error) === 'VERSION_CONFLICT' && isOutdated !== undefined;
  return (
    <Form ref={form} className="card" onSubmit={() => run(route)}>
      <div className="padded" onKeyDown={ignoreEnter}>
        {children(violationsOf(action.error))}
      </div>
      <footer className="card-footer stack save">
        {!isOutdated && !isToldAlready && <Problem error={action.error} />}
        {isOutdated && (
          <Notice tone="bad">
            Someone else has changed this document meanwhile: see above the form.
          </Notice>
        )}
        {route === 'propose' && (
          <p className="hint">
            {branch!.protection ? `${branch!.name} is protected` : 'You may not write here'}, so
            your change becomes a proposal for others to review.
          </p>
        )}
        <div className="row bottom">
          <TextField
            label="Message"
            placeholder={defaultMessage}
            value={typed}
            onChange={setTyped}
          />
          <Link to={back} className="button quiet">
            Cancel
          </Link>
          {route === 'commit' && may('branch') && (
            <button type="button" disabled={isOutdated} onClick={() => run('propose')}>
              Propose
            </button>
          )}
          <button className="primary" disabled={isOutdated} aria-disabled={action.isBusy}>
            {route === 'commit' ? 'Commit' : 'Propose'}
          </button>
        </div>
      </footer>
    </Form>
  );
}
