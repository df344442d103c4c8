import type { Check } from './check.ts';

export const checkChoices: Check = ({ form, report }) => {
  for (const group of form['@oneOf'] ?? []) {
    if (Object.keys(group).length === 0) {
      report.expected('bad_field_value', 'one or more properties to choose from', group, '@oneOf');
    }
  }
};
