/** The typed mutations of each class that is not a subdocument. */
import { VarveError } from '../../common/errors.ts';
import type { Document } from '../../model/document.ts';
import { isCollection, type ClassDefinition, type Field } from '../../model/schema.ts';
import { idIri } from '../../model/stored-iri.ts';
import type { Update } from '../../model/update.ts';
import { uniqueConstraintsOf, upsertOn } from '../../service/upsert-on.ts';
import type { WriteAction, WriteMode } from '../../service/values.ts';
import type { RequestContext } from '../context.ts';
import { writeResolver, type Writing } from '../operation/mutate.ts';
import type { Api } from '../schema/api.ts';
import { defineEnum, fieldsFrom, type FieldSpecs, type InputSpecs } from '../schema/generated.ts';
import { Row } from '../view.ts';
import { requireDefiniteFilter } from './bulk-guard.ts';
import type { Input } from './filter-input.ts';
import { readFilter } from './filters.ts';
import { defineDocumentInput, definePartialInput, documentReader, isUpdatable } from './inputs.ts';
import { defineEdits, defineSplices } from './list-edits.ts';
import { filterArgument } from './lists.ts';
import { ID_ARGUMENT, isInstance } from './lookups.ts';
import { nameEnumValues } from './names.ts';
import { Reading } from './nested.ts';
import { defineEnumType } from './objects.ts';
import { isNumeric } from './values.ts';

interface One {
  readonly id: string;
  readonly ifVersion?: number | null;
}

interface Many {
  readonly filter?: Input | null;
  readonly all?: boolean | null;
  readonly returning?: number | null;
}

type Changes = Partial<Record<keyof Update, Input | null>>;

const ONE: InputSpecs = {
  ...ID_ARGUMENT,
  ifVersion: {
    type: 'Int',
    description: 'Fails with `VERSION_CONFLICT` unless the document is at this version.',
  },
};

const manyArguments = (api: Api, definition: ClassDefinition): InputSpecs => ({
  ...filterArgument(api, definition),
  all: {
    type: 'Boolean',
    description: 'Allows a filter that is missing or empty, or has a null or unset condition.',
  },
  returning: {
    type: 'Int',
    description: 'Answers with at most this many of the matches. All of them are written.',
  },
});

/** Under rules, inputs have classes of their own, and filters and answers those that can be read. */
export function installMutations(api: Api): void {
  const inputs = api.forInputs();
  for (const [name, definition] of inputs.schema.enums)
    if (!api.schema.enums.has(name)) defineEnumType(inputs, definition);
  for (const [name, written] of inputs.schema.classes) {
    if (!written.abstract) defineDocumentInput(inputs, written);
    const definition = api.schema.classes.get(name);
    if (!definition || definition.subdocument) continue;
    const allows = (action: WriteAction) => inputs.writes?.allows(action, written) ?? true;
    if (allows('create')) api.mutation(fieldsFrom(createFields(inputs, written, allows('update'))));
    if (allows('update')) api.mutation(fieldsFrom(updateFields(api, definition, inputs, written)));
    if (allows('delete')) api.mutation(fieldsFrom(deleteFields(api, definition)));
  }
}

/**
 * The written documents as committed. One that the operation went on to delete is shown as it was
 * written, and the targets of its links that went too are shown as they were before the operation.
 */
async function committedRows(
  written: readonly Document[],
  { context }: Writing,
  { view }: RequestContext,
) {
  const stored = await Promise.all(written.map(({ id }) => view.documents.load(id)));
  const ofDeleted = stored.includes(undefined) ? view.orElse(context.view) : view;
  return stored.map((one, at) => (one ? new Row(view, one) : new Row(ofDeleted, written[at]!)));
}

const showOne = (written: readonly Document[], writing: Writing) => async (after: RequestContext) =>
  (await committedRows(written, writing, after))[0];
const showAll = (written: readonly Document[], writing: Writing) => async (after: RequestContext) =>
  after.rows(await committedRows(written, writing, after));

function createFields(
  api: Api,
  definition: ClassDefinition,
  mayReplace: boolean,
): FieldSpecs<unknown> {
  if (definition.abstract) return {};
  const name = api.names.of(definition);
  const { type, read } = documentReader(api, definition);
  async function store(inputs: Input[], mode: WriteMode, writing: Writing, on?: string[] | null) {
    const { transaction } = writing;
    const reading = new Reading(writing);
    const documents = inputs.map((input) => read(input as never, reading));
    const ids = await reading.store(documents, (all) =>
      on ? upsertOn(transaction, all, on) : transaction.store(all, { mode }),
    );
    return (await transaction.getDocuments(ids.filter((id) => id !== undefined))) as Document[];
  }
  const storeOne = (mode: WriteMode, description: string, args?: InputSpecs) => ({
    type: `${name}!`,
    description,
    args: { input: { type: `${type}!`, description: 'The document.' }, ...args },
    resolve: writeResolver(async ({ input, on }: { input: Input; on?: string[] | null }, writing) =>
      showOne(await store([input], mode, writing, on), writing),
    ),
  });
  return {
    [`create${name}`]: storeOne('insert', `Adds a ${name}. Its id must be new.`),
    [`createMany${name}`]: {
      type: `[${name}!]!`,
      description: `Adds several ${name} documents. Their ids must be new.`,
      args: { input: { type: `[${type}!]!`, description: 'The documents.' } },
      resolve: writeResolver(async ({ input }: { input: Input[] }, writing) =>
        showAll(await store(input, 'insert', writing), writing),
      ),
    },
    ...(mayReplace && {
      [`upsert${name}`]: storeOne(
        'upsert',
        `Adds a ${name}, or replaces the one with its id whole.`,
        onArgument(api, definition),
      ),
    }),
  };
}

/** `on`, for a class with a unique constraint. */
function onArgument(api: Api, definition: ClassDefinition): InputSpecs | undefined {
  const { names } = api;
  const unique = new Set(
    uniqueConstraintsOf(definition).flatMap(({ fields }) => fields.map((one) => one.storedName)),
  );
  const fields = [...definition.fields.values()].filter((one) => unique.has(one.storedName));
  if (fields.length === 0) return undefined;
  const spelled = nameEnumValues(fields.map((field) => names.field(definition, field)));
  const type = defineEnum(
    api,
    names.addedType(`${names.of(definition)}_Unique`),
    `The fields of a ${names.of(definition)} that are in a unique constraint.`,
    fields.map((field) => [
      spelled.get(names.field(definition, field))!,
      field.name,
      `The property \`${field.name}\`.`,
    ]),
  );
  const description =
    'The fields of one unique constraint, to find the document by in place of its id.';
  return { on: { type: `[${type}!]`, description } };
}

function updateFields(
  api: Api,
  definition: ClassDefinition,
  inputs: Api,
  written: ClassDefinition,
): FieldSpecs<unknown> {
  const name = api.names.of(definition);
  const part = (suffix: string, description: string, includes: (field: Field) => boolean) =>
    definePartialInput(
      inputs,
      written,
      suffix,
      description,
      (field) => includes(field) && isUpdatable(inputs, written, field, suffix === 'Patch'),
      suffix !== 'Increment',
    );
  const set = part('Patch', `New values for a ${name}. Null clears one.`, () => true);
  if (!set) return {};
  const increment = part('Increment', `Amounts to add to the numbers of a ${name}.`, (field) => {
    return isNumeric(field) && !isCollection(field);
  });
  const hasMembers = ({ family }: Field) => family.kind === 'set' || family.kind === 'list';
  const members = part('Members', `Members of the sets and lists of a ${name}.`, hasMembers);
  const removable = definition.fields.values().some(hasMembers) ? members : undefined;
  const parts = [
    ['set', set, 'Values to set. An absent key keeps its value; null clears it.'],
    ['increment', increment, 'Amounts to add, exactly. A missing value counts as 0.'],
    ['splice', defineSplices(inputs, written), 'Runs of a list to replace, by position, in turn.'],
    ['edit', defineEdits(inputs, written), 'Subdocuments of a list to change or move, by id.'],
    ['add', members, 'Members to put in a set, or at the end of a list.'],
    ['remove', removable, 'Members to take out, before any are added.'],
  ] as const;

  const args: InputSpecs = {};
  for (const [key, reader, description] of parts) {
    if (reader) args[key] = { type: reader.type, description };
  }
  const readUpdate = (changes: Changes, writing: Writing) => {
    const [reading, removing] = [new Reading(writing), new Reading(writing)];
    const read = parts
      .filter(([key]) => changes[key])
      .map(([key, reader]) => [
        key,
        reader!.read(changes[key] as never, key === 'remove' ? removing : reading),
      ]);
    removing.refuseCreations('remove');
    return { reading, update: Object.fromEntries(read) as Update };
  };
  async function updateOne(given: One & Changes, writing: Writing) {
    const id = await findOne(api, definition, given, writing);
    const { reading, update } = readUpdate(given, writing);
    return showOne(await reading.update([id], update), writing);
  }
  async function updateMany(given: Many & Changes, writing: Writing) {
    const { transaction, context } = writing;
    const [selection, keep] = [selectionOf(api, definition, given, writing), answerLength(given)];
    const { reading, update } = readUpdate(given, writing);
    const admit = (matches: number) => requireRoomForAnswer(Math.min(matches, keep), context);
    if (reading.createsDocuments) {
      const ids = await transaction.findIds(selection);
      admit(ids.length);
      return showAll((await reading.update(ids, update)).slice(0, keep), writing);
    }
    const answer = await transaction.updateMatching({ selection, update, keep, admit });
    return (after: RequestContext) => showAll(answer(), writing)(after);
  }
  return {
    [`update${name}`]: {
      type: `${name}!`,
      description: `Changes some fields of one ${name}.`,
      args: { ...ONE, ...args },
      resolve: writeResolver(updateOne),
    },
    [`updateMany${name}`]: {
      type: `[${name}!]!`,
      description: `Changes some fields of each ${name} that passes a filter.`,
      args: { ...manyArguments(api, definition), ...args },
      resolve: writeResolver(updateMany),
    },
  };
}

function deleteFields(api: Api, definition: ClassDefinition): FieldSpecs<unknown> {
  const name = api.names.of(definition);
  return {
    [`delete${name}`]: {
      type: 'ID!',
      description: `Deletes one ${name}. Returns its IRI, or the node id if it was given one.`,
      args: ONE,
      resolve: writeResolver(async (given: One, writing) => {
        const id = await findOne(api, definition, given, writing);
        await writing.transaction.delete([id]);
        return () => (writing.context.plainId(given.id) === given.id ? idIri(id) : given.id);
      }),
    },
    [`deleteMany${name}`]: {
      type: '[ID!]!',
      description: `Deletes each ${name} that passes a filter, and returns their IRIs.`,
      args: manyArguments(api, definition),
      resolve: writeResolver(async (given: Many, writing) => {
        const { transaction } = writing;
        const keep = answerLength(given);
        const ids = await transaction.findIds(selectionOf(api, definition, given, writing));
        await transaction.delete(ids);
        return () => ids.slice(0, keep).map(idIri);
      }),
    },
  };
}

/** A missing document is left for the transaction to explain. */
async function findOne(api: Api, of: ClassDefinition, given: One, writing: Writing) {
  const { transaction, context } = writing;
  const ids = await transaction.resolveIds(
    [context.plainId(given.id)],
    given.ifVersion ?? undefined,
  );
  const id = ids[0]!;
  const [document] = await transaction.getDocuments([id]);
  if (!document || isInstance(api, document, of)) return id;
  const name = transaction.schema.context.compressId(id);
  throw new VarveError('NOT_FOUND', `${name} is not a ${of.name}`);
}

function selectionOf(api: Api, of: ClassDefinition, given: Many, writing: Writing) {
  if (!given.all) requireDefiniteFilter(writing);
  return {
    classes: api.hierarchy.instances(of).filter((one) => !one.subdocument),
    filter: readFilter(api, of, given.filter ?? {}, writing.context),
  };
}

function answerLength({ returning }: Many): number {
  if ((returning ?? 0) < 0) throw new VarveError('BAD_INPUT', 'returning cannot be negative');
  return returning ?? Infinity;
}

/** Refuses before the work an answer that would be refused after it. */
function requireRoomForAnswer(rows: number, { budget }: RequestContext): void {
  if (rows > budget.left('rows'))
    budget.charge('rows', rows, 'the answer of a bulk update. Shorten it with `returning`');
}
