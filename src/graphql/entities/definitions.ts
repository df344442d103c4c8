/** The mutations that change a database's classes. */
import { printDefinitions } from '../../model/definitions/print.ts';
import type { MigrationResult } from '../../service/values.ts';
import { writeResolver } from '../operation/mutate.ts';
import { objectType, type Api } from '../schema/api.ts';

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

const changesSchema = () => true;

export function installDefinitions(api: Api): void {
  api.mutation((t) => ({
    _setSchema: t.boolean({
      description: 'Replaces all definitions. The documents must fit the new ones.',
      args: {
        classes: t.arg({
          type: ['JSONValue'],
          required: true,
          description: 'The definitions. The context stays unless one is among them.',
        }),
      },
      resolve: writeResolver(
        async ({ classes }, { transaction }) => {
          await transaction.setSchema(classes);
          return () => true;
        },
        { changesSchema },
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
  }));
}
