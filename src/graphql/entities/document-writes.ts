/** The mutations that take documents or definitions as JSON. */
import { requireParsable } from '../../common/footprint.ts';
import { parseJsonSequence } from '../../json/parse.ts';
import { isJsonArray, type Json } from '../../json/value.ts';
import { VarveError } from '../../common/errors.ts';
import { idIri } from '../../model/stored-iri.ts';
import {
  definitionIri,
  getDefinitionKey,
  type Graph,
  type WriteMode,
} from '../../service/values.ts';
import { writeResolver, type Writing } from '../operation/mutate.ts';
import type { Api } from '../schema/api.ts';

interface Target {
  readonly graph_type?: Graph | null;
}

interface Batch extends Target {
  readonly json?: Json;
  readonly raw_json?: boolean | null;
}

const changesSchema = ({ graph_type }: Target) => graph_type === 'SCHEMA';

async function store(batch: Batch, mode: WriteMode, { transaction, context }: Writing) {
  const { json = null, raw_json: rawJson } = batch;
  const maxDepth = context.budget.limits.jsonDepth;
  if (typeof json === 'string') requireParsable(json);
  const values = typeof json === 'string' ? parseJsonSequence(json, { maxDepth }) : [json];
  const inputs = values.flatMap((value): readonly Json[] => (isJsonArray(value) ? value : [value]));
  if (!changesSchema(batch)) {
    const ids = await transaction.store(inputs, { mode, rawJson: rawJson ?? false });
    return () => ids.map((id) => idIri(id!));
  }
  if (rawJson) throw new VarveError('BAD_INPUT', 'raw_json cannot be used on the schema');
  const names = await transaction.storeDefinitions(inputs, mode);
  const { schema } = transaction;
  return () => names.map((name) => definitionIri(getDefinitionKey(schema, name)!));
}

export function installDocumentWrites(api: Api): void {
  const documents = { value: 'INSTANCE', description: 'The documents.' } as const;
  const definitions = { value: 'SCHEMA', description: 'The definitions.' } as const;
  const graphType = api.builder.enumType('GraphType', {
    description: 'What a JSON mutation writes. Each has two spellings.',
    values: {
      InstanceGraph: documents,
      SchemaGraph: definitions,
      INSTANCE_GRAPH: documents,
      SCHEMA_GRAPH: definitions,
    },
  });

  api.mutation((t) => {
    const target = () => ({
      graph_type: t.arg({ type: graphType, description: 'The documents, by default.' }),
    });
    const batch = () => ({
      json: t.arg({
        type: 'JSON',
        required: true,
        description: 'One document, a list of them, or text with several one after another.',
      }),
      ...target(),
      raw_json: t.arg.boolean({ description: 'Stores them as schemaless documents.' }),
    });
    return {
      _insertDocuments: t.idList({
        description: 'Adds documents given as JSON, and returns their IRIs.',
        args: {
          ...batch(),
          overwrite: t.arg.boolean({ description: 'Replaces those that exist already.' }),
        },
        resolve: writeResolver(
          (args, writing) => store(args, args.overwrite ? 'upsert' : 'insert', writing),
          { changesSchema },
        ),
      }),
      _replaceDocuments: t.idList({
        description: 'Replaces documents whole with ones given as JSON, and returns their IRIs.',
        args: {
          ...batch(),
          create: t.arg.boolean({ description: 'Adds those that do not exist.' }),
        },
        resolve: writeResolver(
          (args, writing) => store(args, args.create ? 'upsert' : 'replace', writing),
          { changesSchema },
        ),
      }),
      _patch: t.idList({
        description:
          'Applies patches, and returns the IRIs. One that does not fit fails with `VERSION_CONFLICT`.',
        args: {
          patches: t.arg({
            type: ['JSONValue'],
            required: true,
            description: 'As `_diff` gives them, each with the `@id` of its document.',
          }),
          matchFinalState: t.arg.boolean({
            description: 'Lets a change pass that has been made already.',
          }),
        },
        resolve: writeResolver(async ({ patches, matchFinalState }, { transaction }) => {
          const ids = await transaction.patch(patches, {
            matchFinalState: matchFinalState ?? false,
          });
          return () => ids.map(idIri);
        }),
      }),
      _requireVersion: t.boolean({
        description:
          'Fails the operation with `VERSION_CONFLICT` unless a document was at this version when it began.',
        args: {
          id: t.arg.id({ required: true, description: 'The document, of any class or none.' }),
          version: t.arg.int({ required: true, description: '0 if it has never existed.' }),
        },
        resolve: writeResolver(async ({ id, version }, { transaction, context }) => {
          await transaction.resolveIds([context.plainId(id)], version);
          return () => true;
        }),
      }),
      _deleteDocuments: t.idList({
        description: 'Deletes documents of any class, and returns the ids that it was given.',
        args: {
          ids: t.arg.idList({ required: true, description: 'What to delete.' }),
          ...target(),
        },
        resolve: writeResolver(
          async (args, { transaction, context }) => {
            const plainIds = args.ids.map((id) => context.plainId(id));
            if (changesSchema(args)) await transaction.deleteDefinitions(args.ids);
            else await transaction.delete(await transaction.resolveIds(plainIds));
            return () => args.ids;
          },
          { changesSchema },
        ),
      }),
    };
  });
}
