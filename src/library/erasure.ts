/** Erasures, as a program asks for them and gets them listed. */
import { VarveError } from '../common/errors.ts';
import type { JsonObject } from '../json/value.ts';
import type { ErasureRequest, ErasureSummary } from '../service/values.ts';
import { requireOptions, requireText, takeJson, takeList } from './values.ts';

export interface EraseOptions {
  /** It is kept, and clones get it, so it should name nobody. */
  readonly reason: string;
  /** Erases only these fields of the documents. */
  readonly fields?: readonly string[];
  /** Under a field's name, a value; under an erased id, another document's id or a new document. */
  readonly replaceWith?: Readonly<Record<string, unknown>>;
  readonly dryRun?: boolean;
}

export interface Erasure extends Omit<ErasureSummary, 'time'> {
  readonly time: Date;
}

export function toErasureRequest(ids: readonly string[], options: EraseOptions): ErasureRequest {
  const known = { reason: true, fields: true, replaceWith: true, dryRun: true } as const;
  const { reason, fields, replaceWith, dryRun } = requireOptions(options ?? {}, known);
  if (dryRun !== undefined && typeof dryRun !== 'boolean')
    throw new VarveError('BAD_INPUT', 'dryRun must be true or false');
  return {
    ids: takeList('ids', ids).map((id) => requireText('id', id)),
    fields:
      fields !== undefined && fields !== null
        ? takeList('fields', fields).map((name) => requireText('field', name))
        : undefined,
    reason,
    replaceWith: replaceWith ? (takeJson(replaceWith) as JsonObject) : undefined,
    dryRun,
  };
}

export const toErasure = ({ time, ...rest }: ErasureSummary): Erasure => ({
  ...rest,
  time: new Date(time / 1000),
});
