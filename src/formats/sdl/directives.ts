/** The one table of directives. The reader, the printer and the file for editors come from it. */
import { isJsonNumber } from '../../json/number.ts';
import {
  isJsonArray,
  isJsonObject,
  jsonEquals,
  type Json,
  type JsonObject,
} from '../../json/value.ts';
import { SCALARS, STANDARD_SCALARS } from './scalars.ts';

export type Location =
  | 'SCHEMA'
  | 'OBJECT'
  | 'INTERFACE'
  | 'UNION'
  | 'ENUM'
  | 'SCALAR'
  | 'FIELD_DEFINITION'
  | 'ENUM_VALUE';

export interface ArgumentType {
  /** As SDL declares it. */
  readonly name: string;
  /** Completes "expected …". */
  readonly expected: string;
  readonly accepts: (value: Json) => boolean;
  /** For an enum: what is stored for each of its words. */
  readonly words?: Readonly<Record<string, string>>;
}

/** How a directive on a field is kept under `@metadata.varve.fields.NAME`. */
export interface Setting {
  /** Undefined if the arguments make no sense together. */
  readonly store: (args: JsonObject) => JsonObject | undefined;
  /** The arguments that would give the directive's own part of these settings. */
  readonly recall: (settings: JsonObject) => JsonObject | undefined;
}

export interface Directive {
  readonly description: string;
  readonly on: readonly Location[];
  readonly args?: Readonly<Record<string, ArgumentType>>;
  readonly required?: readonly string[];
  readonly repeatable?: true;
  readonly setting?: Setting;
}

const isText = (value: Json) => typeof value === 'string';

const TEXT = { name: 'String', expected: 'text', accepts: isText };
const ANY = { name: 'JSON', expected: 'a value', accepts: () => true };
const TRUE = { name: 'Boolean', expected: 'true', accepts: (value: Json) => value === true };
const NUMBER = { name: 'Float', expected: 'a number', accepts: isJsonNumber };
const COUNT = {
  name: 'Int',
  expected: 'a whole number, 0 or more',
  accepts: (value: Json) => Number.isSafeInteger(value) && (value as number) >= 0,
};
const NAMES = {
  name: '[String!]',
  expected: 'a list of names',
  accepts: (value: Json) => isText(value) || (isJsonArray(value) && value.every(isText)),
};
const PREFIXES = { name: 'JSON', expected: 'an object of IRIs', accepts: isJsonObject };

const enumOf = (name: string, words: Record<string, string>): ArgumentType => ({
  name,
  expected: `one of ${Object.keys(words).join(', ')}`,
  accepts: (value) => Object.values<Json>(words).includes(value),
  words,
});

const KEY_KIND = enumOf('VarveKeyKind', {
  LEXICAL: 'Lexical',
  HASH: 'Hash',
  VALUE_HASH: 'ValueHash',
  RANDOM: 'Random',
});
const MERGE_RULE = enumOf('VarveMergeRule', {
  COMBINE: 'combine',
  SUM: 'sum',
  MAX: 'max',
  MIN: 'min',
});
const DELETE_RULE = enumOf('VarveDeleteRule', { CASCADE: 'cascade', RESTRICT: 'restrict' });

export const ARGUMENT_ENUMS: readonly ArgumentType[] = [KEY_KIND, MERGE_RULE, DELETE_RULE];

/** A setting that keeps each argument under a key of its own. */
function keys(keyByArgument: Record<string, string>): Setting {
  const copy = (from: JsonObject, pairs: string[][]) => {
    const given = pairs.filter(([source]) => from[source!] !== undefined);
    if (given.length === 0) return undefined;
    return Object.fromEntries(given.map(([source, target]) => [target!, from[source!]!]));
  };
  const pairs = Object.entries(keyByArgument);
  return {
    store: (args) => copy(args, pairs),
    recall: (settings) =>
      copy(
        settings,
        pairs.map((pair) => pair.toReversed()),
      ),
  };
}

const DEFAULT: Setting = {
  store(args) {
    const [name, ...others] = Object.keys(args);
    if (name === undefined || others.length > 0) return undefined;
    return { default: name === 'value' ? args[name]! : { [`$${name}`]: true } };
  },
  recall({ default: value }) {
    if (value === undefined) return undefined;
    const generator = ['now', 'uuid'].find((name) => jsonEquals(value, { [`$${name}`]: true }));
    return generator ? { [generator]: true } : { value };
  },
};

const CLASS: Location[] = ['OBJECT', 'INTERFACE'];
const DEFINITION: Location[] = [...CLASS, 'UNION', 'ENUM', 'SCALAR'];
const FIELD: Location[] = ['FIELD_DEFINITION'];

const TABLE = {
  context: {
    description:
      'How short ids and names expand to IRIs. `json` holds any other key of the context.',
    on: ['SCHEMA'],
    args: { base: TEXT, schema: TEXT, prefixes: PREFIXES, json: TEXT },
  },
  name: {
    description: 'The stored name, where GraphQL cannot spell it.',
    on: [...DEFINITION, ...FIELD, 'ENUM_VALUE'],
    args: { is: TEXT },
    required: ['is'],
  },
  renamed: {
    description: 'Its name before. Applying the file moves the documents or values from there.',
    on: [...DEFINITION, ...FIELD],
    args: { from: TEXT },
    required: ['from'],
  },
  class: {
    description:
      'Keywords of the JSON definition that have no directive, as the text of an object.',
    on: DEFINITION,
    args: { json: TEXT },
    required: ['json'],
  },
  foreign: { description: 'Its values are ids of things that are kept elsewhere.', on: ['SCALAR'] },
  key: {
    description: 'How ids are made. With `fields` the kind is LEXICAL, unless it is given.',
    on: CLASS,
    args: { fields: NAMES, kind: KEY_KIND },
  },
  base: {
    description: 'What ids start with, in place of the name of the class and a slash.',
    on: CLASS,
    args: { is: TEXT },
    required: ['is'],
  },
  inherits: {
    description: 'Parents that `implements` cannot name, because they are no interfaces.',
    on: CLASS,
    args: { from: NAMES },
    required: ['from'],
  },
  embedded: { description: 'Its instances live inside one document.', on: CLASS },
  shared: { description: 'A document is deleted when the last link to it goes.', on: CLASS },
  unfoldable: { description: 'The document API prints it in place of a link to it.', on: CLASS },
  taggedUnion: { description: 'An instance has exactly one of the fields.', on: CLASS },
  unique: {
    description: 'No two documents have the same value in this field, or in all of `fields`.',
    on: [...CLASS, ...FIELD],
    args: { fields: NAMES },
    repeatable: true,
  },
  index: {
    description:
      'Builds an index ahead of the first query: of this field, or of `fields` together.',
    on: [...CLASS, ...FIELD],
    args: { fields: NAMES },
    repeatable: true,
  },
  set: {
    description: 'The list holds distinct values, in no order of its own.',
    on: FIELD,
    args: { min: COUNT, max: COUNT },
  },
  choice: {
    description: 'Exactly one field of the group has a value.',
    on: FIELD,
    args: { group: TEXT },
  },
  unfold: { description: 'The document API prints the linked documents inline.', on: FIELD },
  redeclared: {
    description: 'The class declares the field itself, although it inherits one of the same type.',
    on: FIELD,
  },
  default: {
    description: 'The value of a field that a write leaves out: `value`, the time, or a new UUID.',
    on: FIELD,
    args: { value: ANY, now: TRUE, uuid: TRUE },
    setting: DEFAULT,
  },
  range: {
    description: 'The least and the greatest value.',
    on: FIELD,
    args: { min: ANY, max: ANY },
    setting: keys({ min: 'min', max: 'max' }),
  },
  length: {
    description: 'The least and the greatest length.',
    on: FIELD,
    args: { min: COUNT, max: COUNT },
    setting: keys({ min: 'minLength', max: 'maxLength' }),
  },
  pattern: {
    description: 'The text must have a match of this regular expression, in RE2 syntax.',
    on: FIELD,
    args: { regex: TEXT },
    required: ['regex'],
    setting: keys({ regex: 'pattern' }),
  },
  backlink: {
    description: 'Gives the linked class a field that lists the documents that link to it.',
    on: FIELD,
    args: { name: TEXT },
    required: ['name'],
    setting: keys({ name: 'backlink' }),
  },
  onDelete: {
    description: 'What deleting the linked document does to this one.',
    on: FIELD,
    args: { do: DELETE_RULE },
    required: ['do'],
    setting: keys({ do: 'onDelete' }),
  },
  merge: {
    description: 'How a merge settles two changes of the field.',
    on: FIELD,
    args: { by: MERGE_RULE },
    required: ['by'],
    setting: keys({ by: 'merge' }),
  },
  search: {
    description: 'Full-text search looks in this text. A language, such as "de", adds its stems.',
    on: FIELD,
    args: { weight: NUMBER, language: TEXT },
    setting: {
      store: (args) => ({ search: Object.keys(args).length > 0 ? args : true }),
      recall: ({ search }) => (search === true ? {} : isJsonObject(search) ? search : undefined),
    },
  },
} satisfies Record<string, Directive>;

export type DirectiveName = keyof typeof TABLE;

export const DIRECTIVES: ReadonlyMap<string, Directive> = new Map(Object.entries(TABLE));

/** The directives and scalars as SDL, from which an editor checks and completes a file of classes. */
export function printDirectives(): string {
  const directives = Array.from(
    DIRECTIVES,
    ([name, { description, on, args = {}, required, repeatable }]) => {
      const declared = Object.entries(args).map(
        ([argument, type]) => `${argument}: ${type.name}${required?.includes(argument) ? '!' : ''}`,
      );
      const list = declared.length > 0 ? `(${declared.join(', ')})` : '';
      return `${JSON.stringify(description)}\ndirective @${name}${list}${repeatable ? ' repeatable' : ''} on ${on.join(' | ')}`;
    },
  );
  const enums = ARGUMENT_ENUMS.map(
    ({ name, words }) => `enum ${name} {\n  ${Object.keys(words!).join('\n  ')}\n}`,
  );
  const scalars = [...SCALARS]
    .filter(([name]) => !STANDARD_SCALARS.includes(name))
    .map(([name, iri]) => `scalar ${name} @specifiedBy(url: "${iri}")`);
  return `${[...directives, ...enums, scalars.join('\n')].join('\n\n')}\n`;
}

/** Where a class keeps the lists of fields that these directives give. */
export const FIELD_LISTS = {
  unique: ['@metadata', 'unique'],
  index: ['@metadata', 'varve', 'indexes'],
};
