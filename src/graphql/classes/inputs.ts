/** The input types of classes, and how their values become documents as users write them. */
import { VarveError } from '../../common/errors.ts';
import { setOwn, type Json, type JsonObject } from '../../json/value.ts';
import { defaultsOf } from '../../model/defaults.ts';
import { getLinkTarget, namedBacklinksOf } from '../../model/link-settings.ts';
import { isCollection, isSubclass, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { Api } from '../schema/api.ts';
import { defineInput, describe, type InputSpecs } from '../schema/generated.ts';
import type { Input } from './filter-input.ts';
import type { Creator, Reader, Reading } from './nested.ts';
import { isRequired, leafTypeOf } from './values.ts';

interface FieldReader extends Reader {
  readonly field: Field;
  readonly deprecationReason?: string;
}

const LINK: Reader = { type: 'ID', read: (id: string, reading) => reading.plainId(id) };
const UNIT: Reader = { type: 'Boolean', read: (isSet: boolean) => (isSet ? [] : null) };
const LINK_CHOICE = '_id';

/** `C_Input`, for a concrete class. */
export function documentReader(api: Api, definition: ClassDefinition): Reader<JsonObject> {
  return {
    type: `${api.names.of(definition)}_Input`,
    read({ _id, ...values }: Input, reading) {
      const document = readFields(
        readersOf(api, definition),
        creatorsOf(api, definition),
        values,
        reading,
      );
      const defaults = defaultsOf(api.schema, definition);
      for (const field of definition.fields.values()) {
        const { name, family, choice } = field;
        const isAbsent = !Object.hasOwn(document, name) || document[name] === null;
        if (isAbsent && family.kind === 'list' && !choice && !defaults.has(field))
          setOwn(document, name, []);
      }
      if (typeof _id === 'string') document['@id'] = reading.plainId(_id);
      document['@type'] = definition.name;
      return document;
    },
  };
}

export function defineDocumentInput(api: Api, definition: ClassDefinition): void {
  const defaults = defaultsOf(api.schema, definition);
  const creators = creatorsOf(api, definition);
  const isLinkedForIt = (field: Field) =>
    creators.some((one) => !one.isBacklink && one.field === field) ||
    namedBacklinksOf(api.schema).some(
      (link) => isSubclass(definition, link.from) && link.field.storedName === field.storedName,
    );
  const specs = specsOf(
    readersOf(api, definition),
    creators,
    (field) => !defaults.has(field) && !isLinkedForIt(field) && isDemanded(field, definition),
  );
  specs._id = { type: 'ID', description: 'Its id. Without one, its key makes one.' };
  const description = describe(definition, `A whole \`${definition.name}\`.`);
  defineInput(api, documentReader(api, definition).type, description, specs);
}

/** An input with some of a class's fields, none required. Undefined if there are none. */
export function definePartialInput(
  api: Api,
  definition: ClassDefinition,
  suffix: string,
  description: string,
  includes: (field: Field) => boolean,
  withBacklinks = false,
): Reader<JsonObject> | undefined {
  const readers = new Map([...readersOf(api, definition)].filter(([, one]) => includes(one.field)));
  const creators = creatorsOf(api, definition).filter((one) =>
    one.isBacklink ? withBacklinks : includes(one.field),
  );
  const type = `${api.names.of(definition)}_${suffix}`;
  return defineFieldsInput(api, type, description, readers, creators);
}

export function defineFieldsInput(
  api: Api,
  type: string,
  description: string,
  readers: Map<string, FieldReader>,
  creators: readonly Creator[] = [],
): Reader<JsonObject> | undefined {
  if (readers.size + creators.length === 0) return undefined;
  const specs = specsOf(readers, creators, () => false);
  return {
    type: defineInput(api, type, description, specs),
    read: (values: Input, reading) => readFields(readers, creators, values, reading),
  };
}

function specsOf(
  readers: Map<string, FieldReader>,
  creators: readonly Creator[],
  isNeeded: (field: Field) => boolean,
) {
  const specs: InputSpecs = {};
  // A field with two names can be given by either, so the model checks that it is there.
  const renamed = new Set(
    [...readers.values()].filter((one) => one.deprecationReason).map(({ field }) => field),
  );
  for (const [name, { type, field, deprecationReason }] of readers) {
    const description = describe(field, `The property \`${field.name}\`.`);
    specs[name] = {
      type: isNeeded(field) && !renamed.has(field) ? `${type}!` : type,
      description,
      deprecationReason,
    };
  }
  for (const { name, field, isBacklink, reader } of creators) {
    const isMany = isBacklink || isCollection(field);
    specs[name] = {
      type: isMany ? `[${reader.type}!]` : reader.type,
      description: isBacklink
        ? `New documents, whose \`${field.name}\` will link to this one.`
        : `${isMany ? 'New documents' : 'A new document'} for \`${field.name}\` to link to.`,
    };
  }
  return specs;
}

function readFields(
  readers: Map<string, FieldReader>,
  creators: readonly Creator[],
  values: Input,
  reading: Reading,
) {
  const document: Record<string, Json> = {};
  for (const name of Object.keys(values)) {
    const reader = readers.get(name);
    if (!reader) {
      reading.nest(
        document,
        creators.find((one) => one.name === name)!,
        values[name],
      );
      continue;
    }
    const { field, read } = reader;
    if (Object.hasOwn(document, field.name)) {
      throw new VarveError('BAD_INPUT', `The field ${field.name} is given by both of its names`);
    }
    setOwn(document, field.name, read(values[name] as never, reading));
  }
  return document;
}

/** GraphQL forbids an input that requires itself, as a subdocument that must hold its own kind would. */
function isDemanded(field: Field, owner: ClassDefinition): boolean {
  const { family, choice } = field;
  if (family.kind === 'set') return family.min > 0 && !choice;
  if (!isRequired(field)) return false;
  const nestedIn = ({ range }: Field) =>
    range.kind === 'class' ? [range.class, ...range.class.descendants] : [];
  const reached = new Set(nestedIn(field).filter((one) => one.subdocument));
  for (const nested of reached) {
    const inner = [...nested.fields.values()].filter(isRequired).flatMap(nestedIn);
    for (const one of inner) if (one.subdocument) reached.add(one);
  }
  return !reached.has(owner);
}

/** Under rules, a subdocument's input has all its fields in view, since it may be sent back whole. */
const isWritable = ({ writes }: Api, owner: ClassDefinition, field: Field) =>
  !writes ||
  owner.subdocument ||
  writes.allows('create', owner, field) ||
  writes.allows('update', owner, field);

/** Whether an update may change the field. One that cannot be read can only be set. */
export const isUpdatable = (
  { writes, rules }: Api,
  owner: ClassDefinition,
  field: Field,
  isSet = false,
) =>
  !writes ||
  (writes.allows('update', owner, field) &&
    (isSet || rules!.schema.classes.get(owner.storedName)!.fields.has(field.storedName)));

export function readersOf(api: Api, definition: ClassDefinition): Map<string, FieldReader> {
  return api.once(`inputs of ${api.names.of(definition)}`, () => {
    const readers = new Map<string, FieldReader>();
    for (const [name, field, deprecationReason] of api.names.fields(definition)) {
      const member = isWritable(api, definition, field) && memberReader(api, field);
      if (member) readers.set(name, { ...inFamily(member, field), field, deprecationReason });
    }
    return readers;
  });
}

/** The keys that create documents: one beside each link, and one beside each named backlink. */
export function creatorsOf(api: Api, definition: ClassDefinition): Creator[] {
  const { names, addedNames } = api;
  return api.once(`creators of ${names.of(definition)}`, () => {
    const backlinks = definition.subdocument ? [] : addedNames.backlinks(definition);
    const links = [
      ...backlinks.map(([name, { field, from }]) => ({ name, field, of: from, isBacklink: true })),
      ...Array.from(definition.fields.values(), (field) => {
        return {
          name: names.field(definition, field),
          field,
          of: getLinkTarget(field),
          isBacklink: false,
        };
      }),
    ];
    return links.flatMap(({ name, field, of, isBacklink }) => {
      const isOpen = isBacklink || isWritable(api, definition, field);
      const reader = of && isOpen && field.family.kind !== 'array' && newDocumentReader(api, of);
      if (!reader) return [];
      const wish = `${name}_create`.replace(/^_+/, '_');
      return { name: addedNames.inClass(definition, wish), field, isBacklink, reader };
    });
  });
}

/** For an abstract class, a choice among its descendants. Undefined if nothing can be created. */
function newDocumentReader(api: Api, of: ClassDefinition): Reader | undefined {
  const classes = api.hierarchy
    .instances(of)
    .filter((one) => !one.subdocument && (api.writes?.allows('create', one) ?? true));
  if (!of.abstract) return classes.includes(of) ? documentReader(api, of) : undefined;
  if (classes.length === 0) return undefined;
  return choiceReader(api, api.names.addedType(`${api.names.of(of)}_Create`), of, classes, false);
}

export const orNull = ({ type, read }: Reader): Reader => ({
  type,
  read: (value, reading) => (value === null ? null : read(value, reading)),
});

export const listOf = ({ type, read }: Reader, mark: string): Reader =>
  orNull({
    type: `[${type}${mark}]`,
    read: (values: never[], reading) => values.map((value) => read(value, reading)),
  });

function inFamily(member: Reader, field: Field): Reader {
  const { family } = field;
  if (family.kind !== 'array') return isCollection(field) ? listOf(member, '!') : orNull(member);
  let reader = orNull(member);
  for (let depth = 0; depth < family.dimensions; depth++) reader = listOf(reader, '');
  return reader;
}

/** Undefined for a range that nothing can be an instance of. */
export function memberReader(api: Api, { range }: Field): Reader | undefined {
  if (range.kind === 'class') return nodeReader(api, range.class);
  if (range.kind === 'foreign') return LINK;
  if (range.kind === 'unit') return UNIT;
  if (range.kind === 'literal' && range.datatype.kind === 'langString') return taggedText(api);
  const type = range.kind === 'json' ? 'JSONValue' : leafTypeOf(api.names, range);
  return { type, read: (value: Json) => value };
}

function nodeReader(api: Api, range: ClassDefinition): Reader | undefined {
  const nested = api.hierarchy.instances(range).filter((one) => one.subdocument);
  if (nested.length === 0) return range.subdocument ? undefined : LINK;
  if (nested.length === 1 && range.subdocument) return documentReader(api, nested[0]!);
  return choiceReader(api, `${api.names.of(range)}_Choice`, range, nested, !range.subdocument);
}

function choiceReader(
  api: Api,
  type: string,
  range: ClassDefinition,
  classes: readonly ClassDefinition[],
  takesLink: boolean,
): Reader {
  return api.once(type, () => {
    const choices = new Map<string, Reader>(
      classes.map((one) => [api.names.of(one), documentReader(api, one)]),
    );
    if (takesLink) choices.set(LINK_CHOICE, LINK);
    const specs: InputSpecs = {};
    for (const [name, choice] of choices) {
      const description = choice === LINK ? 'A link to a document.' : `A nested ${name}.`;
      specs[name] = { type: choice.type, description };
    }
    defineInput(api, type, `Exactly one kind of \`${range.name}\`.`, specs, true);
    const read = (input: Input, reading: Reading) => {
      const [name, value] = Object.entries(input)[0]!;
      return choices.get(name)!.read(value as never, reading);
    };
    return { type, read };
  });
}

function taggedText(api: Api): Reader {
  const type = api.own('LangString');
  api.once(type, () =>
    defineInput(api, type, 'A text in one language.', {
      lang: { type: 'String!', description: 'A language tag, such as `de` or `en-GB`.' },
      value: { type: 'String!', description: 'The text.' },
    }),
  );
  type Tagged = { lang: string; value: string };
  return { type, read: ({ lang, value }: Tagged) => ({ '@lang': lang, '@value': value }) };
}
