/** What a field gets when a write leaves it out: a value, the time, or a new UUID. */
import { randomUUID } from 'node:crypto';
import { getOwn, isJsonObject, type Json, jsonEquals, type JsonObject } from '../json/value.ts';
import { withChanges } from './body.ts';
import { inheritedSetting } from './definitions/settings.ts';
import type { Body } from './document.ts';
import { getClass } from './members.ts';
import { show } from './report.ts';
import { isKeyField } from './rules.ts';
import { type Field, isCollection, isMandatory, type Schema } from './schema.ts';

export interface Default {
  /** As it was written. */
  readonly setting: Json;
  /** Whether each document gets another value. */
  readonly isGenerated: boolean;
  /** The value, in input form. `now` is an ISO time in UTC. */
  make(now: string): Json;
}

const whole = (now: string) => now;

/** Each generator, for each datatype that it suits. */
const GENERATORS: Record<string, Record<string, Default['make']>> = {
  $now: {
    'xsd:dateTime': whole,
    'xsd:dateTimeStamp': whole,
    'xsd:date': (now) => now.slice(0, 10),
    'xsd:time': (now) => now.slice(11),
  },
  $uuid: {
    'xsd:string': () => randomUUID(),
    'xsd:normalizedString': () => randomUUID(),
    'xsd:token': () => randomUUID(),
  },
};

/** Returns the reason instead, if the field can have no such default. A value's type is not checked. */
export function readDefault(setting: Json, field: Field): Default | string {
  const { range } = field;
  if (field.choice) return 'one of several choices cannot have a default';
  if (setting === null) return 'expected a value, got null';
  // A migration may give any document another id, which a default would not follow.
  if (range.kind === 'class' && !jsonEquals(setting, []))
    return 'a link or a subdocument cannot be a default';

  for (const [name, makers] of Object.entries(GENERATORS)) {
    if (!isJsonObject(setting) || getOwn(setting, name) === undefined) continue;
    if (!jsonEquals(setting, { [name]: true }))
      return `expected ${show({ [name]: true })}, got ${show(setting)}`;
    const make = range.kind === 'literal' && !isCollection(field) && makers[range.datatype.name];
    if (make) return { setting, isGenerated: true, make };
    return `"${name}" is for a property that holds one of ${Object.keys(makers).join(', ')}`;
  }
  return { setting, isGenerated: false, make: () => setting };
}

export const defaultsOf = inheritedSetting('default', (setting, field) => {
  const read = readDefault(setting, field);
  return typeof read === 'string' ? undefined : read;
});

/** A body, with the fields that got their default because the input left them out. */
interface Filled {
  readonly body: Body;
  readonly defaulted?: readonly Field[];
}

/**
 * The body that replaces `stored`. A field that was cleared stays so, and a generated value is not
 * made again. In an edit, an optional field is left out because the edit removed it.
 */
export function replacing(schema: Schema, stored: Body, filled: Filled, isEdit = false): Body {
  const { body, defaulted } = filled;
  if (!defaulted || stored['@type'] !== body['@type']) return body;
  const defaults = defaultsOf(schema, getClass(schema, body)!);
  const changes = defaulted.map((field) => {
    const { key } = field;
    const isCleared = !isMandatory(field.family) && (isEdit || stored[key] === undefined);
    const kept = defaults.get(field)!.isGenerated ? stored[key] : undefined;
    return [key, isCleared ? undefined : (kept ?? body[key])] as const;
  });
  return withChanges(body, changes);
}

/** The generated values that a body's id depends on, for a caller that will read its input again. */
export function generatedKey(schema: Schema, { body, defaulted = [] }: Filled): JsonObject {
  const inKey = defaulted.filter((field) => {
    const definition = getClass(schema, body)!;
    return isKeyField(definition, field) && defaultsOf(schema, definition).get(field)!.isGenerated;
  });
  return Object.fromEntries(inKey.map(({ name, key }) => [name, body[key]!]));
}
