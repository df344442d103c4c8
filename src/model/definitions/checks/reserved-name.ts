import { getDatatype } from '../../datatypes/catalog.ts';
import { SCHEMALESS_TYPE } from '../../document.ts';
import { JSON_RANGE, UNIT_RANGE } from '../canonical.ts';
import type { Check } from './check.ts';

export const checkReservedName: Check = ({ draft, name, report }) => {
  const written = draft.context.compressName(name);
  const builtIn = getDatatype(name) || [UNIT_RANGE, JSON_RANGE, SCHEMALESS_TYPE].includes(name);
  if (builtIn) {
    report.expected(
      'document_insertion_reserved_name',
      'a name that is not reserved',
      written,
      '@id',
    );
  }
};
