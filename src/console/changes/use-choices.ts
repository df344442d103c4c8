/** What the user has decided about each conflict, and the resolutions that follow from it. */
import { useState } from 'react';
import { parseJson } from '../../json/parse.ts';
import { printJson } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import { useLeaveGuard } from '../address.ts';
import { messageOf } from '../api/errors.ts';
import type {
  ConflictFragment as Conflict,
  VarveResolution,
  VarveSide,
} from '../generated/data/graphql.ts';

/** How a conflict is settled: by taking one side, or by a value that the user typed. */
export type Choice = VarveSide | { readonly text: string };

export type Choices = ReturnType<typeof useChoices>;

/** Whether the user types a conflict's new value as plain text, rather than as JSON. */
export const isTextual = ({ ours, theirs }: Conflict): boolean =>
  [ours, theirs].every((side) => side === null || typeof side === 'string');

export function useChoices(conflicts: readonly Conflict[]) {
  // Choices are keyed by the whole conflict, so one is dropped if a new commit changes its values.
  const [made, setMade] = useState<ReadonlyMap<string, Choice>>(new Map());
  const get = (conflict: Conflict) => made.get(printJson(conflict));
  const open = conflicts.filter((conflict) => !get(conflict)).length;
  useLeaveGuard(open < conflicts.length);
  return {
    conflicts,
    get,
    open,
    choose: (chosen: readonly Conflict[], choice: Choice) => {
      setMade(new Map([...made, ...chosen.map((one) => [printJson(one), choice] as const)]));
    },
    /** Throws if a value cannot be read. */
    resolutions: (settled = conflicts): VarveResolution[] =>
      settled.map((conflict) => {
        const { documentId, path } = conflict;
        const choice = get(conflict)!;
        if (typeof choice === 'string') return { documentId, path, take: choice };
        return { documentId, path, value: readValue(conflict, choice.text) };
      }),
  };
}

function readValue(conflict: Conflict, text: string): Json {
  if (isTextual(conflict)) return text;
  try {
    return parseJson(text);
  } catch (cause) {
    const place = conflict.path.join(' › ') || conflict.documentId;
    throw new Error(`The value for ${place} is not JSON: ${messageOf(cause)}`, { cause });
  }
}
