import { forClasses } from './check.ts';

export const checkMarkers = forClasses((definition, { report }) => {
  if (definition.shared && definition.subdocument) {
    const text = 'a class cannot be both @shared and @subdocument, by inheritance either';
    report.add('incompatible_class_annotations', text);
  }
});
