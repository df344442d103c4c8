/** The inputs of `splice` and `edit`, which change part of a List. */
import type { JsonObject } from '../../json/value.ts';
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import type { Api } from '../schema/api.ts';
import { defineInput } from '../schema/generated.ts';
import type { Input } from './filter-input.ts';
import {
  creatorsOf,
  defineFieldsInput,
  isUpdatable,
  listOf,
  memberReader,
  orNull,
  readersOf,
} from './inputs.ts';
import type { Reader } from './nested.ts';

/** `C_Splices`. Undefined if the class has no List. */
export const defineSplices = (api: Api, definition: ClassDefinition) =>
  defineSteps(api, definition, 'Splices', 'Runs to replace in the lists', spliceReader);

/** `C_Edits`. Undefined if the class has no List of subdocuments. */
export const defineEdits = (api: Api, definition: ClassDefinition) =>
  defineSteps(api, definition, 'Edits', 'Subdocuments to change or move in the lists', editReader);

function defineSteps(
  api: Api,
  definition: ClassDefinition,
  suffix: string,
  what: string,
  stepReader: (api: Api, field: Field) => Reader | undefined,
): Reader<JsonObject> | undefined {
  const readers = [...readersOf(api, definition)].flatMap(([name, reader]) => {
    const step =
      reader.field.family.kind === 'list' &&
      isUpdatable(api, definition, reader.field) &&
      stepReader(api, reader.field);
    return step ? [[name, { ...reader, ...listOf(step, '!') }] as const] : [];
  });
  const name = api.names.of(definition);
  const type = api.names.addedType(`${name}_${suffix}`);
  return defineFieldsInput(api, type, `${what} of a ${name}.`, new Map(readers));
}

function spliceReader(api: Api, field: Field): Reader {
  const member = memberReader(api, field)!;
  const members = listOf(member, '!');
  const type = api.names.addedType(`${member.type}_Splice`);
  api.once(type, () =>
    defineInput(api, type, 'Takes members out of a list, and puts others in their place.', {
      at: { type: 'Int!', description: "Where, from 0 to the list's length." },
      remove: { type: 'Int', description: 'How many to take out. None by default.' },
      insert: { type: members.type, description: 'What to put in.' },
    }),
  );
  return {
    type,
    read: ({ insert = null, ...numbers }: Input, reading) => ({
      ...(numbers as JsonObject),
      insert: members.read(insert as never, reading),
    }),
  };
}

function editReader(api: Api, { range }: Field): Reader | undefined {
  if (range.kind !== 'class' || !range.class.subdocument) return undefined;
  const name = api.names.of(range.class);
  const type = api.names.addedType(`${name}_Edit`);
  return api.once(type, (): Reader => {
    const patch = definePatch(api, range.class);
    defineInput(api, type, `Changes or moves one ${name} of a list.`, {
      id: { type: 'ID!', description: 'Its id before this update.' },
      ...(patch && { set: { type: patch.type, description: 'Values to set; null clears one.' } }),
      moveTo: { type: 'Int', description: 'Its position afterwards, from 0.' },
    });
    return {
      type,
      read: ({ id, set = null, moveTo = null }: Input, reading) => ({
        id: reading.plainId(id as string),
        set: patch ? orNull(patch).read(set as never, reading) : null,
        moveTo: moveTo as number | null,
      }),
    };
  });
}

/** A list may hold subclasses, so their fields are offered too, unless they disagree on a type. */
function definePatch(api: Api, definition: ClassDefinition): Reader | undefined {
  const own = readersOf(api, definition);
  const below = [...definition.descendants].flatMap((one) => [...readersOf(api, one)]);
  const readers = new Map(below);
  for (const [name, { type }] of below) if (readers.get(name)?.type !== type) readers.delete(name);
  const name = api.names.of(definition);
  const description = `New values for a ${name}. Null clears one.`;
  return defineFieldsInput(
    api,
    `${name}_Patch`,
    description,
    new Map([...own, ...readers, ...own]),
    creatorsOf(api, definition).filter((one) => !isCollection(one.field) && !readers.has(one.name)),
  );
}
