/** A database of two customers' notes, and the tokens of their users. */
import { SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { startTestServer } from '../support/server.ts';

export const APP_JWT = { secret: 'a secret of thirty-two bytes, or more', audience: 'app' };

export const appToken = async (claims, secret = APP_JWT.secret, alg = 'HS256') =>
  `Bearer ${await new SignJWT({ aud: 'app', ...claims }).setProtectedHeader({ alg }).sign(Buffer.from(secret))}`;

export const CLASSES = [
  { '@type': 'Class', '@id': 'Note', tenant: 'xsd:string', text: 'xsd:string' },
];
export const note = (tenant, text) => ({ '@type': 'Note', '@id': `Note/${text}`, tenant, text });
export const NOTES = [note('acme', 'a'), note('birch', 'b'), note('all', 'c')];

export const reading = (name, who, tenant) => ({
  name,
  who,
  branches: { main: ['read', 'history'] },
  classes: { Note: { read: { where: { tenant: { eq: tenant } } } } },
});
export const MEMBERS = reading('members', 'signedIn', { $claim: 'tenant' });
export const VISITORS = reading('visitors', 'anyone', 'all');

/** The texts that a user is shown, or the status and code of the refusal. */
export async function textsAt(server, Authorization, headers = {}) {
  const { data, errors, status } = await server.graphql(
    'admin/notes',
    '{ Note { text } }',
    {},
    { Authorization, ...headers },
  );
  return errors
    ? `${status} ${errors[0].extensions.code}`
    : data.Note.map(({ text }) => text).join('');
}

export async function startNotes(options = {}, policies = [MEMBERS]) {
  const server = await startTestServer({ appJwt: APP_JWT, ...options });
  onTestFinished(() => server.close());
  const notes = await server.createDatabase('notes', CLASSES, NOTES);
  await notes.rules.set(policies);
  return { server, notes, texts: (...given) => textsAt(server, ...given) };
}
