import { useEffect, useId, useRef, type ReactNode } from 'react';
import { useAction } from '../api/use-action.ts';
import { Form } from './form.tsx';
import { Icon } from './icon.tsx';
import { Problem } from './states.tsx';

interface Props {
  title: string;
  onClose: () => void;
  children: ReactNode;
}

/** A dialog that is open while it is rendered. The browser traps the focus, and closes it on Escape. */
export function Dialog({ title, onClose, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current!.showModal();
    return () => opener?.focus();
  }, []);
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose} closedby="any">
      <div className="stack">
        <h2 id={titleId}>{title}</h2>
        {children}
      </div>
      <button className="quiet square close" aria-label="Close" onClick={onClose}>
        <Icon name="close" />
      </button>
    </dialog>
  );
}

interface ActionProps extends Props {
  /** The label of the button that runs the action. */
  verb: string;
  isDangerous?: boolean;
  work: () => Promise<unknown>;
}

/** A dialog that closes when its action succeeds, and shows the error when it fails. */
export function ActionDialog({ verb, isDangerous, work, children, ...dialog }: ActionProps) {
  const action = useAction();
  return (
    <Dialog {...dialog}>
      <Form className="stack" onSubmit={() => action.run(() => work().then(dialog.onClose))}>
        {children}
        <Problem error={action.error} />
        <div className="row end">
          <button type="button" onClick={dialog.onClose}>
            Cancel
          </button>
          <button
            className={isDangerous ? 'primary danger' : 'primary'}
            aria-disabled={action.isBusy}
          >
            {verb}
          </button>
        </div>
      </Form>
    </Dialog>
  );
}
