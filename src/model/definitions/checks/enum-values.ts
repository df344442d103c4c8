import type { Check } from './check.ts';

export const checkEnumValues: Check = ({ draft, name, form, report }) => {
  if (draft.enums.get(name)?.values.length === 0) {
    report.expected('invalid_enum_values', 'one or more strings', form['@value'], '@value');
  }
};
