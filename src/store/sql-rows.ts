/** How both engines turn their rows into the contract's. */
import { CHANGE_CODES } from './contract/commits.ts';

const CHANGE_NAMES = Object.entries(CHANGE_CODES).map(
  ([name, code]) => `WHEN ${code} THEN '${name}'`,
);

/** Selects a ledger row's `change` by its name. */
export const NAMED_CHANGE = `CASE change ${CHANGE_NAMES.join(' ')} END AS change`;

/** SQL's null is the contract's absent field. */
export function withoutNulls<Row extends object>(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as Row;
}
