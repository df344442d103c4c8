import { concreteClasses } from '../../schema.ts';
import { isStorable } from '../../stored-iri.ts';
import { forClasses } from './check.ts';

export const checkKey = forClasses((definition, { draft: { context }, form, report }) => {
  const { stem, subdocument } = definition;
  // A subdocument's id starts with its owner's, so it needs no stem of its own.
  const isStem = stem === '' ? subdocument : context.getIri(stem) !== undefined && isStorable(stem);
  if (!isStem) {
    const { code, text } = context.explainRefusal(stem, 'id');
    report.add(code, text, '@base');
  }

  const key = form['@key'];
  if (!key && '@subdocument' in form && !definition.abstract) {
    const expected = 'a key on a subdocument class, such as {"@type": "Random"}';
    report.expected('subdocument_key_missing', expected, key, '@key');
  }
  for (const name of key && '@fields' in key ? key['@fields'] : []) {
    const range = definition.fields.get(name)?.range;
    const written = context.compressName(name);
    if (!range) {
      report.expected('key_field_does_not_exist', 'a property of the class', written, '@key');
    } else if (range.kind === 'class' && concreteClasses(range.class).some((c) => c.subdocument)) {
      const expected = 'a property that holds no subdocument';
      report.expected('key_field_is_a_subdocument', expected, written, '@key');
    }
  }
});
