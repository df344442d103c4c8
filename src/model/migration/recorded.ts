/**
 * A commit's `migration`: the operations that lead from its first parent's schema to its own.
 * Besides what users may run, it can hold two notes. It may come from elsewhere, and so be any JSON.
 */
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';

/** Stands where the schema changed in a way that no operations spell. */
export const UNRECORDED: JsonObject = { '@type': 'Unrecorded' };

/** Says that an earlier operation was taken back. `inverse` is what that does to documents, if anything. */
export const undoing = (operation: JsonObject, inverse?: JsonObject): JsonObject => ({
  '@type': 'Undo',
  operation,
  ...(inverse && { inverse }),
});

/** Those that rename or remove. They matter to other branches even where they change nothing here. */
const RENAMES_AND_REMOVALS = [
  'MoveClass',
  'MoveClassProperty',
  'DeleteClass',
  'DeleteClassProperty',
];

const REWRITING = new Set<Json | undefined>([
  ...RENAMES_AND_REMOVALS,
  'Abstract',
  'CastClassProperty',
  'ChangeKey',
  'ChangeParents',
  'ReplaceContext',
  'Undo',
]);

export const kindOf = (operation: Json | undefined): Json | undefined =>
  isJsonObject(operation) ? operation['@type'] : undefined;

/** Whether a merge must carry documents through it. For the others, merging definitions is enough. */
export function rewritesDocuments(operation: Json): boolean {
  if (kindOf(operation) !== 'CreateClassProperty') return REWRITING.has(kindOf(operation));
  const { type, default: initial = null } = operation as JsonObject;
  return initial !== null || kindOf(type) === 'List';
}

export const renamesOrRemoves = (operation: Json): boolean =>
  RENAMES_AND_REMOVALS.includes(kindOf(operation) as string);

/** What to run in its place. Undefined for a note that stands for no operation. */
export function getRunnable(operation: Json): Json | undefined {
  if (kindOf(operation) === 'Undo') return (operation as JsonObject)['inverse'];
  return kindOf(operation) === 'Unrecorded' ? undefined : operation;
}

/** What a commit keeps of its operations. A list with gaps is kept only if a merge will need it. */
export function toRecord(operations: readonly Json[], hasNewSchema: boolean) {
  if (operations.some(rewritesDocuments)) return operations;
  const isWhole = operations.every((operation) => kindOf(operation) !== 'Unrecorded');
  return hasNewSchema && isWhole ? operations : undefined;
}
