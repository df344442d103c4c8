/** The mutations that change a database's classes, and the classes as SDL. */
import { VarveError } from '../../common/errors.ts';
import type { Json } from '../../json/value.ts';
import { printDefinitions } from '../../model/definitions/print.ts';
import {
  printClassesAsSdl,
  type ClassPlan,
  type ClassSource,
  type ClassStep,
} from '../../service/classes.ts';
import type { MigrationResult } from '../../service/values.ts';
import { writeResolver } from '../operation/mutate.ts';
import { objectType, type Api } from '../schema/api.ts';
import { given } from './arguments.ts';

const migrationResultType = objectType<MigrationResult>(
  'MigrationResult',
  'What a migration did, or in a dry run would do.',
  (t) => ({
    schemaOperations: t.exposeInt('schemaOperations', { description: 'How many operations ran.' }),
    instanceOperations: t.exposeInt('instanceOperations', {
      description: 'How many times a document was changed.',
    }),
    classes: t.field({
      type: ['JSONValue'],
      description: 'The context and the definitions afterwards.',
      resolve: ({ schema }) => printDefinitions(schema),
    }),
  }),
);

const classStepType = objectType<ClassStep>(
  'ClassStep',
  'One step of a migration, and what it does to the documents.',
  (t) => ({
    summary: t.exposeString('summary', { description: 'One line for people.' }),
    operation: t.field({
      type: 'JSONValue',
      nullable: true,
      description: 'The migration operation. Null for a last step that no operation spells.',
      resolve: ({ operation }) => operation,
    }),
    changedDocuments: t.exposeInt('changedDocuments', {
      description: 'How many documents it rewrites.',
    }),
    deletedDocuments: t.exposeInt('deletedDocuments', {
      description: 'How many documents it deletes.',
    }),
    changedValues: t.exposeInt('changedValues', {
      description: 'How many values and ids it adds, converts or moves.',
    }),
    droppedValues: t.exposeInt('droppedValues', { description: 'How many values it drops.' }),
  }),
);

const classPlanType = objectType<ClassPlan>(
  'ClassPlan',
  'The migration that leads to the given classes.',
  (t, api) => ({
    steps: t.field({
      type: [classStepType(api)],
      description: 'In order. There are none if the classes are the same already.',
      resolve: ({ steps }) => steps,
    }),
    losesData: t.exposeBoolean('losesData', {
      description: 'Whether a step deletes documents or drops values.',
    }),
  }),
);

interface Spellings {
  readonly classes?: readonly Json[] | null;
  readonly sdl?: string | null;
}

export function getClassSource({ classes, sdl }: Spellings): ClassSource | undefined {
  if (classes && typeof sdl === 'string')
    throw new VarveError('BAD_INPUT', 'Give classes or sdl, not both');
  return classes ?? sdl ?? undefined;
}

function requireClassSource(spellings: Spellings): ClassSource {
  const source = getClassSource(spellings);
  if (source === undefined) throw new VarveError('BAD_INPUT', 'Give classes or sdl');
  return source;
}

const changesSchema = () => true;

export function installDefinitions(api: Api): void {
  api.read((t) => ({
    [api.names.addedRootField('_classesSdl')]: t.string({
      description: 'The classes in GraphQL SDL, as `_applyClasses` takes them.',
      resolve: ({ source }) => printClassesAsSdl(source.schema),
    }),
  }));
  api.mutation((t) => {
    const sourceArguments = () => ({
      classes: t.arg({
        type: ['JSONValue'],
        description: 'The definitions. The context stays unless one is among them.',
      }),
      sdl: t.arg.string({ description: 'The classes in GraphQL SDL, in place of `classes`.' }),
    });
    return {
      _setSchema: t.boolean({
        description: 'Replaces all definitions. The documents must fit the new ones.',
        args: sourceArguments(),
        resolve: writeResolver(
          async (args, { transaction }) => {
            await transaction.setSchema(requireClassSource(args));
            return () => true;
          },
          { changesSchema },
        ),
      }),
      [api.names.addedRootField('_applyClasses')]: t.field({
        type: classPlanType(api),
        description: 'Works out the migration that leads to these classes, and runs it.',
        args: {
          ...sourceArguments(),
          allowLoss: t.arg.boolean({ description: 'Lets it delete documents and drop values.' }),
          dryRun: t.arg.boolean({ description: 'Gives the plan, and changes nothing.' }),
        },
        resolve: writeResolver(
          async (args, { transaction }) => {
            const plan = await transaction.applyClasses(requireClassSource(args), given(args));
            return () => plan;
          },
          { changesSchema, isDryRun: ({ dryRun }) => dryRun ?? false },
        ),
      }),
      _migrate: t.field({
        type: migrationResultType(api),
        description: 'Changes definitions, and the documents along with them.',
        args: {
          operations: t.arg({
            type: ['JSONValue'],
            required: true,
            description: 'Migration operations, in order.',
          }),
          dryRun: t.arg.boolean({ description: 'Checks everything, and changes nothing.' }),
        },
        resolve: writeResolver(
          async ({ operations, dryRun }, { transaction }) => {
            const result = await transaction.migrate(operations, dryRun ?? false);
            return () => result;
          },
          { changesSchema, isDryRun: ({ dryRun }) => dryRun ?? false },
        ),
      }),
    };
  });
}
