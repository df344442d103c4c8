/** What any user may ask of `_system`: who they are, and which databases they may use. */
import { printDatabaseName } from '../../service/resource-path.ts';
import { systemId } from '../../service/system-graphs/system.ts';
import { ACTIONS, userId, type DatabaseRecord } from '../../service/values.ts';
import { objectType, type Api } from '../schema/api.ts';
import { Row } from '../view.ts';
import { actionType, classType } from './database.ts';

const accessType = objectType<DatabaseRecord>(
  'DatabaseAccess',
  'A database, and what the signed-in user may do with it.',
  (t, api) => ({
    path: t.string({ description: '`org/db`.', resolve: printDatabaseName }),
    organization: t.exposeString('organization', { description: 'The organization that owns it.' }),
    name: t.exposeString('name', { description: 'Unique in its organization.' }),
    label: t.exposeString('label', { description: 'A title for people.' }),
    comment: t.exposeString('comment', { description: 'What it is for.' }),
    public: t.boolean({
      description: 'Whether everybody may read it.',
      resolve: async (record, _, { session }) => (await session.describeDatabase(record)).public,
    }),
    actions: t.field({
      type: [actionType(api)],
      description: 'What the user may do.',
      async resolve(record, _, { session }) {
        const rights = await session.rightsOn(record);
        return ACTIONS.filter((action) => rights.allows(action));
      },
    }),
  }),
);

export function installViewer(api: Api): void {
  api.query((t) => ({
    _me: t.field({
      type: classType(api, 'User'),
      description: 'The signed-in user, or `anonymous`. Open to all.',
      resolve: async (view, _, { session }) =>
        new Row(view, (await view.documents.load(systemId({ '@id': userId(session.user.name) })))!),
    }),
    _databases: t.field({
      type: [accessType(api)],
      description: 'The databases that the signed-in user may use. Open to all.',
      resolve: async (_, _args, context) => context.rows(await context.session.listDatabases()),
    }),
  }));
}
