/** The searched texts of one document, and where a phrase stands in one. */
import { isJsonObject } from '../../json/value.ts';
import { isBody } from '../../model/body.ts';
import type { SearchedFields } from '../../model/definitions/search-settings.ts';
import type { Body, FieldKey } from '../../model/document.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import { flatValues } from '../value-key.ts';
import type { Phrase } from './query.ts';
import { keysOf, languageOf, type Language } from './stems.ts';

/** The fields that lead to a text from its top-level document, each with the class that has it. */
export type TextPath = readonly (readonly [type: StoredName, key: FieldKey])[];

export interface Text {
  readonly path: TextPath;
  readonly language: Language;
  readonly value: string;
}

/** The body may be of a state with other classes, so a value that is no text is passed over. */
export function textsOf(searched: SearchedFields, body: Body, outer: TextPath = []): Text[] {
  const type = body['@type'];
  return (searched.get(type) ?? []).flatMap(({ field, setting }) => {
    const path: TextPath = [...outer, [type, field.key]];
    return flatValues(body, field.key).flatMap((member) => {
      if (!setting) return isBody(member) ? textsOf(searched, member, path) : [];
      const [value, tag] = isJsonObject(member)
        ? [member['@value'], member['@lang'] as string | undefined]
        : [member, setting.language];
      return typeof value === 'string' ? { path, language: languageOf(tag), value } : [];
    });
  });
}

/** Undefined if these classes lack one of the fields, as a ruled user's may. */
export function getFields(searched: SearchedFields, path: TextPath) {
  const fields = path.map(([type, key]) =>
    searched.get(type)?.find(({ field }) => field.key === key),
  );
  return fields.every((one) => one !== undefined) ? fields : undefined;
}

export const getWeight = (searched: SearchedFields, path: TextPath): number | undefined =>
  getFields(searched, path)?.at(-1)!.setting?.weight;

/** For each phrase, the positions among `forms` at which it starts. */
export function findPhrases(
  phrases: readonly Phrase[],
  forms: readonly string[],
  language: Language,
): number[][] {
  const keys = forms.map((form) => keysOf(form, language));
  return phrases.map((phrase) => {
    const tests = phrase.map(({ form, prefix }) => {
      const sought = keysOf(form, language);
      return (key: string) => sought.includes(key) || (!!prefix && key.startsWith(prefix));
    });
    const starts: number[] = [];
    for (let start = 0; start + tests.length <= keys.length; start++) {
      let matched = 0;
      while (matched < tests.length && keys[start + matched]!.some(tests[matched]!)) matched++;
      if (matched === tests.length) starts.push(start);
    }
    return starts;
  });
}
