import { SCHEMALESS_TYPE } from '../../document.ts';
import { declaredProperties, rangeName } from '../canonical.ts';
import type { Check } from './check.ts';

export const checkRanges: Check = ({ draft, form, report }) => {
  for (const [property, range] of declaredProperties(form)) {
    const name = rangeName(range);
    if (draft.getRange(name)) continue;
    const [code, expected] =
      name === SCHEMALESS_TYPE
        ? ['json_document_invalid_range_error', 'sys:JSON for untyped values']
        : [
            'not_a_class_or_base_type',
            'a datatype such as xsd:string, or a name this schema defines',
          ];
    const { context } = draft;
    report.expected(code, expected, context.compressName(name), context.compressName(property));
  }
};
