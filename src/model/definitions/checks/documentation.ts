import type { StoredName } from '../../stored-iri.ts';
import type { Check } from './check.ts';

export const checkDocumentation: Check = ({ draft, name, form, report }) => {
  const values = new Set(form['@value']);
  for (const entry of form['@documentation'] ?? []) {
    for (const property of Object.keys(entry['@properties'] ?? {}) as StoredName[]) {
      if (draft.classes.get(name)?.fields.has(property)) continue;
      const code = 'invalid_property_in_property_documentation_object';
      const written = draft.context.compressName(property);
      report.expected(code, 'a property of the class', written, '@documentation', '@properties');
    }
    for (const value of Object.keys(entry['@values'] ?? {})) {
      if (values.has(value)) continue;
      const code = 'invalid_enum_in_documentation_object';
      report.expected(code, 'a value of the enum', value, '@documentation', '@values');
    }
  }
};
