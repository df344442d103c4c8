import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../../json/value.ts';
import { isLanguageTag } from '../../datatypes/language-tag.ts';
import { show } from '../../report.ts';
import { asList, type FormReader, unlessEmpty } from './form-reader.ts';

type Read = (input: Json, reader: FormReader) => Json | undefined;

const readText: Read = (input, reader) =>
  typeof input === 'string' ? input : reader.expected('bad_field_value', 'a string', input);

const TEXTS = new Map<string, Read>([
  ['@label', readText],
  ['@comment', readText],
]);

const COMMON = new Map<string, Read>([
  ...TEXTS,
  ['@title', readText],
  ['@description', readText],
  ['@authors', readAuthors],
  ['@language', readLanguage],
]);

/** `parts` is the keyword under which this kind of definition documents its parts. */
export function documentationReader(parts?: '@properties' | '@values'): Read {
  const keywords = new Map(COMMON);
  if (parts) keywords.set(parts, (input, reader) => readParts(input, reader, parts));
  return (input, reader) => {
    const entries = asList(input)
      .map((entry) => readEntry(entry, reader, keywords))
      .filter((entry) => entry !== undefined);
    if (entries.length > 1) checkLanguages(entries, reader);
    return unlessEmpty(entries);
  };
}

function readEntry(input: Json, reader: FormReader, keywords: ReadonlyMap<string, Read>) {
  if (!isJsonObject(input)) {
    return reader.expected('bad_field_value', 'an object such as {"@comment": "…"}', input);
  }
  return reader.entries(input, (key, value) => {
    const read = keywords.get(key);
    return read ? [key, read(value, reader)] : reader.refuseKeyword(key, [...keywords.keys()]);
  });
}

function readParts(input: Json, reader: FormReader, parts: string): Json | undefined {
  if (!isJsonObject(input)) return reader.expected('bad_field_value', 'an object', input);
  const texts = reader.entries(input, (key, value) => [
    parts === '@properties' ? reader.name(key) : key,
    typeof value === 'string' ? value : readEntry(value, reader, TEXTS),
  ]);
  return Object.keys(texts).length > 0 ? texts : undefined;
}

function readAuthors(input: Json, reader: FormReader): Json | undefined {
  const valid = isJsonArray(input) && input.every((author) => typeof author === 'string');
  return valid ? input : reader.expected('bad_field_value', 'a list of strings', input);
}

function readLanguage(input: Json, reader: FormReader): Json {
  if (typeof input !== 'string' || !isLanguageTag(input)) {
    reader.expected('unknown_language_tag', 'a language tag such as "en"', input);
  }
  return input;
}

function checkLanguages(entries: readonly JsonObject[], reader: FormReader): void {
  const seen = new Set<Json>();
  for (const entry of entries) {
    const language = entry['@language'];
    if (language === undefined) {
      reader.expected('no_language_tag_for_multilingual', 'a @language in each entry', entry);
    } else if (seen.has(language)) {
      reader.add('language_tags_repeated', `the language ${show(language)} is given twice`);
    } else {
      seen.add(language);
    }
  }
}
