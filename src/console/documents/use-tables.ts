import { useAddress } from '../address.ts';
import { SCHEMALESS } from '../classes/classes.ts';
import type { Option } from '../ui/form.tsx';
import { useWorkspace } from '../workspace/workspace.ts';

/** The tables that there are to choose from, and the one that the address names. */
export function useTables(): { tables: Option[]; current: string | undefined } {
  const { classes, hasSchemaless } = useWorkspace();
  const tables = classes.frames
    .filter((frame) => !frame.subdocument)
    .map(({ name }): Option => [name, name]);
  if (hasSchemaless) tables.push([SCHEMALESS, 'Schemaless']);
  return { tables, current: useAddress().class ?? tables[0]?.[0] };
}
