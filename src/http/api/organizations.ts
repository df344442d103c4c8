/** Organizations, their members, and capabilities. */
import type { Administration, Scope } from '../../service/administration.ts';
import { databaseDocument, systemIri } from '../../service/system-graphs/system.ts';
import { splitResourcePath } from '../../service/resource-path.ts';
import { endpoint } from './endpoint.ts';
import { oneOf, required, text, texts } from './parameters.ts';
import { success } from './reply.ts';

const PATH = '/api/organizations/:organization';

/** A member's capabilities, with each role in full and each scope as its id. */
const printMember = (member: Awaited<ReturnType<Administration['member']>>) => ({
  ...member,
  capability: member.capability.map((held) => ({ ...held, scope: held.scope['@id'] })),
});

function scopeNamed(type: 'organization' | 'database', scope: string): Scope {
  if (type === 'organization') return { organization: scope };
  const [organization = '', ...name] = splitResourcePath(scope);
  return { database: { organization, name: name.join('/') } };
}

export const ORGANIZATIONS = [
  endpoint({
    method: 'GET',
    path: '/api/organizations',
    operation: 'Organization',
    summary: 'List the organizations',
    answer: 'A list of `Organization` documents.',
    handle: ({ session }) => session.administration.listOrganizations(),
  }),
  endpoint({
    method: 'GET',
    path: PATH,
    operation: 'Organization',
    summary: 'Read an organization',
    answer: 'An `Organization` document.',
    handle: ({ session, parameters }) =>
      session.administration.organization(parameters.organization!),
  }),
  endpoint({
    method: 'POST',
    path: PATH,
    operation: 'Organization',
    summary: 'Create an organization. This grants nothing',
    answer: "The organization's IRI, as a JSON string.",
    handle: async ({ session, parameters }) =>
      systemIri((await session.administration.createOrganization(parameters.organization!))['@id']),
  }),
  endpoint({
    method: 'DELETE',
    path: PATH,
    operation: 'Organization',
    summary: 'Delete an organization that nothing refers to',
    answer: '`api:OrganizationResponse`.',
    async handle({ session, parameters }) {
      await session.administration.deleteOrganization(parameters.organization!);
      return success('OrganizationResponse');
    },
  }),
  endpoint({
    method: 'GET',
    path: `${PATH}/users`,
    operation: 'Organization',
    summary: 'List those with a capability on an organization or its databases',
    answer: 'A list of `User` documents, with those capabilities.',
    handle: async ({ session, parameters }) =>
      (await session.administration.listMembers(parameters.organization!)).map(printMember),
  }),
  endpoint({
    method: 'GET',
    path: `${PATH}/users/:user`,
    operation: 'Organization',
    summary: "Read a user's capabilities on an organization and its databases",
    answer: 'A `User` document, with those capabilities.',
    handle: async ({ session, parameters: { organization, user } }) =>
      printMember(await session.administration.member(organization!, user!)),
  }),
  endpoint({
    method: 'GET',
    path: `${PATH}/users/:user/databases`,
    operation: 'Organization',
    summary: "List the organization's databases that a user may see",
    answer: 'A list of `UserDatabase` documents.',
    handle: async ({ session, parameters: { organization, user } }) =>
      (await session.administration.listMemberDatabases(organization!, user!)).map(
        databaseDocument,
      ),
  }),
  endpoint({
    method: 'GET',
    path: '/api/user_organizations',
    operation: 'Organization',
    summary: 'List the organizations in which the caller may see anything',
    answer: 'A list of `Organization` documents, each with its `databases`.',
    handle: async ({ session }) =>
      (await session.administration.listOwnOrganizations()).map(({ id, name, databases }) => ({
        '@type': 'Organization',
        '@id': id,
        name,
        databases: databases.map(databaseDocument),
      })),
  }),
  endpoint({
    method: 'POST',
    path: '/api/capabilities',
    operation: 'Capability',
    summary: 'Grant or revoke roles',
    input: {
      operation: required(oneOf('What to do.', ['grant', 'revoke'])),
      user: required(text('Who holds them.')),
      scope: required(text('The organization or database that they are held on.')),
      roles: required(texts('The roles.')),
      scope_type: oneOf('With it, the others are names; without it, ids.', [
        'organization',
        'database',
      ]),
    },
    answer: '`api:CapabilityResponse`.',
    async handle({ session, input: { operation, user, scope, roles, scope_type: type } }) {
      await session.administration[operation](
        type === undefined
          ? { user: { id: user }, scope: { id: scope }, roles: roles.map((id) => ({ id })) }
          : { user, scope: scopeNamed(type, scope), roles },
      );
      return success('CapabilityResponse');
    },
  }),
];
