import { useState } from 'react';

export interface Action {
  /** Does nothing while earlier work is under way, so a double click writes once. */
  readonly run: (work: () => Promise<unknown>) => void;
  readonly isBusy: boolean;
  readonly error: unknown;
}

/** Tracks the progress and error of an action that the user started, such as a mutation. */
export function useAction(): Action {
  const [state, setState] = useState<{ isBusy: boolean; error?: unknown }>({ isBusy: false });
  return {
    isBusy: state.isBusy,
    error: state.error,
    run(work) {
      if (state.isBusy) return;
      setState({ isBusy: true });
      work().then(
        () => setState({ isBusy: false }),
        (error: unknown) => setState({ isBusy: false, error }),
      );
    },
  };
}
