/** Users and roles. */
import { systemIri, withCapabilityIds } from '../../service/system-graphs/system.ts';
import type { Reference } from '../../service/values.ts';
import { endpoint } from './endpoint.ts';
import { flag, required, text, texts } from './parameters.ts';
import { success } from './reply.ts';

const CAPABILITY = { capability: flag('Gives capabilities whole, with their roles and scopes.') };
const NAME = required(text('The name.'));
const ROLE = { name: NAME, action: required(texts('What the role allows.')) };
const ISSUER = text('The `iss` of the tokens that sign them in.');
const SUBJECT = text('The `sub` of those tokens.');

export const USERS = [
  endpoint({
    method: 'GET',
    path: '/api/users',
    operation: 'User',
    summary: 'List the users',
    input: CAPABILITY,
    answer: 'A list of `User` documents.',
    async handle({ session, input }) {
      const users = await session.administration.listUsers();
      return input.capability ? users : users.map(withCapabilityIds);
    },
  }),
  endpoint({
    method: 'POST',
    path: '/api/users',
    operation: 'User',
    summary: 'Create a user',
    input: {
      name: NAME,
      password: text('Without one, only a bearer token signs them in.'),
      issuer: ISSUER,
      subject: SUBJECT,
    },
    answer: "The user's IRI, as a JSON string.",
    handle: async ({ session, input: { name, password, ...identity } }) =>
      systemIri((await session.administration.createUser(name, password, identity))['@id']),
  }),
  endpoint({
    method: 'PUT',
    path: '/api/users',
    operation: 'User',
    summary: 'Change a password',
    input: { name: NAME, password: required(text('The new password.')) },
    answer: '`api:UsersResponse`.',
    async handle({ session, input }) {
      await session.administration.setPassword(input.name, input.password);
      return success('UsersResponse');
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/users/:name',
    operation: 'User',
    summary: 'Read a user',
    input: CAPABILITY,
    answer: 'A `User` document.',
    async handle({ session, parameters, input }) {
      const user = await session.administration.user(parameters.name!);
      return input.capability ? user : withCapabilityIds(user);
    },
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/users/:name',
    operation: 'User',
    summary: 'Delete a user, with their capabilities',
    answer: '`api:UsersResponse`.',
    async handle({ session, parameters }) {
      await session.administration.deleteUser(parameters.name!);
      return success('UsersResponse');
    },
  }),
  endpoint({
    method: 'PUT',
    path: '/api/users/:name/identity',
    operation: 'User',
    summary: 'Bind a user to the tokens of one issuer and subject',
    input: { issuer: required(ISSUER), subject: required(SUBJECT) },
    answer: '`api:UsersResponse`.',
    async handle({ session, parameters, input }) {
      await session.administration.setIdentity(parameters.name!, input);
      return success('UsersResponse');
    },
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/users/:name/identity',
    operation: 'User',
    summary: 'Unbind a user',
    answer: '`api:UsersResponse`.',
    async handle({ session, parameters }) {
      await session.administration.setIdentity(parameters.name!);
      return success('UsersResponse');
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/roles',
    operation: 'Role',
    summary: 'List the roles',
    answer: 'A list of `Role` documents.',
    handle: ({ session }) => session.administration.listRoles(),
  }),
  endpoint({
    method: 'POST',
    path: '/api/roles',
    operation: 'Role',
    summary: 'Create a role',
    input: ROLE,
    answer: "The role's IRI, as a JSON string.",
    handle: async ({ session, input: { name, action } }) =>
      systemIri((await session.administration.createRole(name, action))['@id']),
  }),
  endpoint({
    method: 'PUT',
    path: '/api/roles',
    operation: 'Role',
    summary: 'Replace the actions of a role',
    input: ROLE,
    answer: '`api:RolesResponse`.',
    async handle({ session, input }) {
      await session.administration.updateRole(input.name, input.action);
      return success('RolesResponse');
    },
  }),
  endpoint({
    method: 'GET',
    path: '/api/roles/:name',
    operation: 'Role',
    summary: 'Read a role',
    answer: 'A `Role` document.',
    handle: ({ session, parameters }) => session.administration.role(parameters.name!),
  }),
  endpoint({
    method: 'DELETE',
    path: '/api/roles/:name',
    operation: 'Role',
    summary: 'Delete a role, and revoke it from all who hold it',
    answer: '`api:RolesResponse`.',
    async handle({ session: { administration }, parameters }) {
      const name = parameters.name!;
      // Clients send the end of its id, which is the name with escapes.
      const roles = await administration.listRoles();
      const id = `Role/${name}`;
      const isId = roles.some((role) => role['@id'] === id);
      const role: Reference = isId && !roles.some((one) => one.name === name) ? { id } : name;
      await administration.deleteRole(role);
      return success('RolesResponse');
    },
  }),
];
