/** The input types of classes, and how their values become documents as users write them. */
import { VarveError } from '../../common/errors.ts';
import { setOwn, type Json, type JsonObject } from '../../json/value.ts';
import { defaultsOf } from '../../model/defaults.ts';
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { defineInput, describe, type InputSpecs } from '../schema/generated.ts';
import type { Input } from './filter-input.ts';
import { isRequired, leafTypeOf } from './values.ts';

/** An input type, with the way from a value of it to JSON. */
export interface Reader<Value extends Json = Json> {
  readonly type: string;
  readonly read: (value: never, context: RequestContext) => Value;
}

interface FieldReader extends Reader {
  readonly field: Field;
  readonly deprecationReason?: string;
}

const LINK: Reader = { type: 'ID', read: (id: string, context) => context.plainId(id) };
const UNIT: Reader = { type: 'Boolean', read: (isSet: boolean) => (isSet ? [] : null) };
const LINK_CHOICE = '_id';

/** `C_Input`, for a concrete class. */
export function documentReader(api: Api, definition: ClassDefinition): Reader<JsonObject> {
  return {
    type: `${api.names.of(definition)}_Input`,
    read({ _id, ...values }: Input, context) {
      const document = readFields(readersOf(api, definition), values, context);
      const defaults = defaultsOf(api.schema, definition);
      for (const field of definition.fields.values()) {
        const { name, family, choice } = field;
        const isAbsent = !Object.hasOwn(document, name) || document[name] === null;
        if (isAbsent && family.kind === 'list' && !choice && !defaults.has(field))
          setOwn(document, name, []);
      }
      if (typeof _id === 'string') document['@id'] = context.plainId(_id);
      document['@type'] = definition.name;
      return document;
    },
  };
}

export function defineDocumentInput(api: Api, definition: ClassDefinition): void {
  const defaults = defaultsOf(api.schema, definition);
  const specs = specsOf(
    readersOf(api, definition),
    (field) => !defaults.has(field) && isDemanded(field, definition),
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
): Reader<JsonObject> | undefined {
  const readers = new Map([...readersOf(api, definition)].filter(([, one]) => includes(one.field)));
  return defineFieldsInput(api, `${api.names.of(definition)}_${suffix}`, description, readers);
}

export function defineFieldsInput(
  api: Api,
  type: string,
  description: string,
  readers: Map<string, FieldReader>,
): Reader<JsonObject> | undefined {
  if (readers.size === 0) return undefined;
  const specs = specsOf(readers, () => false);
  return {
    type: defineInput(api, type, description, specs),
    read: (values: Input, context) => readFields(readers, values, context),
  };
}

function specsOf(readers: Map<string, FieldReader>, isNeeded: (field: Field) => boolean) {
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
  return specs;
}

function readFields(readers: Map<string, FieldReader>, values: Input, context: RequestContext) {
  const document: Record<string, Json> = {};
  for (const name of Object.keys(values)) {
    const { field, read } = readers.get(name)!;
    if (Object.hasOwn(document, field.name)) {
      throw new VarveError('BAD_INPUT', `The field ${field.name} is given by both of its names`);
    }
    setOwn(document, field.name, read(values[name] as never, context));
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

export function readersOf(api: Api, definition: ClassDefinition): Map<string, FieldReader> {
  return api.once(`inputs of ${api.names.of(definition)}`, () => {
    const readers = new Map<string, FieldReader>();
    for (const [name, field, deprecationReason] of api.names.fields(definition)) {
      const member = memberReader(api, field);
      if (member) readers.set(name, { ...inFamily(member, field), field, deprecationReason });
    }
    return readers;
  });
}

export const orNull = ({ type, read }: Reader): Reader => ({
  type,
  read: (value, context) => (value === null ? null : read(value, context)),
});

export const listOf = ({ type, read }: Reader, mark: string): Reader =>
  orNull({
    type: `[${type}${mark}]`,
    read: (values: never[], context) => values.map((value) => read(value, context)),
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

  const type = `${api.names.of(range)}_Choice`;
  return api.once(type, () => {
    const choices = new Map<string, Reader>(
      nested.map((one) => [api.names.of(one), documentReader(api, one)]),
    );
    if (!range.subdocument) choices.set(LINK_CHOICE, LINK);
    const specs: InputSpecs = {};
    for (const [name, choice] of choices) {
      const description = choice === LINK ? 'A link to a document.' : `A nested ${name}.`;
      specs[name] = { type: choice.type, description };
    }
    defineInput(api, type, `Exactly one kind of \`${range.name}\`.`, specs, true);
    const read = (input: Input, context: RequestContext) => {
      const [name, value] = Object.entries(input)[0]!;
      return choices.get(name)!.read(value as never, context);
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
