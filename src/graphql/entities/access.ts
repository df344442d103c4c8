/** Users, roles, organizations and grants, on `_system`. */
import type { Grant, Scope } from '../../service/administration.ts';
import { SYSTEM_DOCUMENT, systemId } from '../../service/system-graphs/system.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { actionType, classType, readAgain } from './database.ts';

const shown = (context: RequestContext, document: { readonly '@id': string }) =>
  readAgain(context, systemId(document));

function readScope(text: string): Scope {
  if (text === SYSTEM_DOCUMENT.name) return { id: SYSTEM_DOCUMENT['@id'] };
  const slash = text.indexOf('/');
  return slash < 0
    ? { organization: text }
    : { database: { organization: text.slice(0, slash), name: text.slice(slash + 1) } };
}

const ISSUER = 'The `iss` of the tokens that sign them in.';
const SUBJECT = 'The `sub` of those tokens.';

export function installAccess(api: Api): void {
  api.mutation((t) => {
    const name = (of: string) =>
      t.arg.string({ required: true, description: `The name of the ${of}.` });
    const parent = () =>
      t.arg.string({ description: 'The organization above it, whose grants also hold in it.' });
    const role = (method: 'createRole' | 'updateRole', description: string) =>
      t.field({
        type: classType(api, 'Role'),
        description,
        args: {
          name: name('role'),
          actions: t.arg({
            type: [actionType(api)],
            required: true,
            description: 'All that it allows.',
          }),
        },
        resolve: async (_, args, context) =>
          shown(context, await context.session.administration[method](args.name, args.actions)),
      });
    const deletion = (
      method: 'deleteUser' | 'deleteRole' | 'deleteOrganization',
      of: string,
      description: string,
    ) =>
      t.boolean({
        description,
        args: { name: name(of) },
        resolve: (_, args, { session }) =>
          session.administration[method](args.name).then(() => true),
      });
    const capability = (method: 'grant' | 'revoke', description: string) =>
      t.boolean({
        description: `${description} Needs \`manage_capabilities\` on the scope.`,
        args: {
          user: name('user'),
          scope: t.arg.string({
            required: true,
            description: 'An organization, a database as `org/db`, or `_system`.',
          }),
          roles: t.arg.stringList({ required: true, description: 'The names of the roles.' }),
        },
        async resolve(_, args, { session }) {
          const grant: Grant = { ...args, scope: readScope(args.scope) };
          await session.administration[method](grant);
          return true;
        },
      });

    return {
      _createUser: t.field({
        type: classType(api, 'User'),
        description: 'Creates a user, who may do nothing yet.',
        args: {
          name: name('user'),
          password: t.arg.string({
            description: 'Without one, only a bearer token signs them in.',
          }),
          issuer: t.arg.string({ description: ISSUER }),
          subject: t.arg.string({ description: SUBJECT }),
        },
        resolve: async (_, args, context) =>
          shown(
            context,
            await context.session.administration.createUser(args.name, args.password ?? undefined, {
              issuer: args.issuer ?? undefined,
              subject: args.subject ?? undefined,
            }),
          ),
      }),
      _bindUser: t.boolean({
        description: 'Lets the tokens of one issuer and subject sign a user in, and no others.',
        args: {
          name: name('user'),
          issuer: t.arg.string({ required: true, description: ISSUER }),
          subject: t.arg.string({ required: true, description: SUBJECT }),
        },
        resolve: (_, args, { session }) =>
          session.administration.setIdentity(args.name, args).then(() => true),
      }),
      _unbindUser: t.boolean({
        description: "Removes a user's issuer and subject.",
        args: { name: name('user') },
        resolve: (_, args, { session }) =>
          session.administration.setIdentity(args.name).then(() => true),
      }),
      _setPassword: t.boolean({
        description: "Changes one's own password or, as `admin`, anyone's.",
        args: {
          name: name('user'),
          password: t.arg.string({ required: true, description: 'The new password.' }),
        },
        resolve: (_, args, { session }) =>
          session.administration.setPassword(args.name, args.password).then(() => true),
      }),
      _deleteUser: deletion('deleteUser', 'user', 'Deletes a user, with their grants.'),
      _createRole: role('createRole', 'Creates a role.'),
      _updateRole: role('updateRole', "Replaces a role's actions."),
      _deleteRole: deletion(
        'deleteRole',
        'role',
        'Deletes a role, and revokes it from all who hold it.',
      ),
      _createOrganization: t.field({
        type: classType(api, 'Organization'),
        description: 'Creates an organization, and grants nothing.',
        args: { name: name('organization'), parent: parent() },
        resolve: async (_, args, context) =>
          shown(
            context,
            await context.session.administration.createOrganization(
              args.name,
              args.parent ?? undefined,
            ),
          ),
      }),
      _moveOrganization: t.boolean({
        description: 'Puts an organization under another, or under none.',
        args: { name: name('organization'), parent: parent() },
        resolve: (_, args, { session }) =>
          session.administration
            .moveOrganization(args.name, args.parent ?? undefined)
            .then(() => true),
      }),
      _deleteOrganization: deletion(
        'deleteOrganization',
        'organization',
        'Deletes an organization that has no databases, children or grants.',
      ),
      _grant: capability('grant', 'Gives a user roles on a scope.'),
      _revoke: capability('revoke', "Takes a user's roles on a scope away."),
    };
  });
}
