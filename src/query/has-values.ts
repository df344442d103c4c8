import type { Json } from '../json/value.ts';
import type { Field } from '../model/schema.ts';
import type { StoredId } from '../model/stored-iri.ts';
import { allOf, linksTo } from './filter.ts';
import type { Filter } from './source.ts';
import { valueFilter } from './value-filter.ts';

/**
 * Passes the documents with these stored values, one for each field. It is looser than equality: it
 * ignores language tags, for one.
 */
export const hasValues = (fields: readonly Field[], values: readonly Json[]): Filter =>
  allOf(
    ...fields.map((field, at) =>
      field.range.kind === 'class'
        ? linksTo(field, values[at] as StoredId)
        : valueFilter(field, 'some', { eq: values[at]! }),
    ),
  );
