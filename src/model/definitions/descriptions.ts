/** Picks the one text of `@documentation` that an API shows: the English one, else the first. */
import { getOwn, isJsonObject, type Json } from '../../json/value.ts';
import type { DocumentationForm, Form } from './canonical.ts';

const ENGLISH = /^en(-|$)/i;

export function getDescription(form: Form): string | undefined {
  return pick(form, textOf);
}

export function getPartDescription(form: Form, parts: '@properties' | '@values', name: string) {
  return pick(form, (entry) => textOf(getOwn(entry[parts] ?? {}, name)));
}

function pick(form: Form, getText: (entry: DocumentationForm) => string | undefined) {
  const entries = form['@documentation']?.filter((entry) => getText(entry) !== undefined) ?? [];
  const isEnglish = ({ '@language': tag }: DocumentationForm) =>
    typeof tag === 'string' && ENGLISH.test(tag);
  const entry = entries.find(isEnglish) ?? entries[0];
  return entry && getText(entry);
}

function textOf(value: Json | undefined): string | undefined {
  const text = isJsonObject(value)
    ? (value['@comment'] ?? value['@description'] ?? value['@label'] ?? value['@title'])
    : value;
  return typeof text === 'string' ? text : undefined;
}
