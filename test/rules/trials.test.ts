/** Whoever manages a database can see what its rules would answer a user. */
import {
  buildClientSchema,
  buildSchema,
  getIntrospectionQuery,
  lexicographicSortSchema,
  printSchema,
} from 'graphql';
import { expect, test } from 'vitest';
import { MEMBERS, startNotes, VISITORS } from '../access/app-users.ts';
import { FORBIDDEN } from '../access/fixtures.ts';

const WRITERS = {
  ...MEMBERS,
  branches: { main: ['read', 'write'], '{user}/*': ['read', 'create'] },
  classes: {
    Note: {
      ...MEMBERS.classes.Note,
      create: { set: { tenant: { $claim: 'tenant' } }, check: { text: { ne: 'spam' } } },
    },
  },
};
const TRY = `query ($query: String!, $variables: JSONValue, $claims: JSONValue) {
  _tryRules(query: $query, variables: $variables, claims: $claims) { answer reasons }
}`;
const CREATE = 'mutation ($text: String!) { createNote(input: { text: $text }) { tenant } }';
const IDA = { sub: 'ida', tenant: 'acme' };

async function start(options?) {
  const { server, notes } = await startNotes(options, [WRITERS, VISITORS]);
  const attempt = async (claims, query, variables?) =>
    (await server.graphql('admin/notes', TRY, { claims, query, variables })).data._tryRules;
  return { server, notes, attempt };
}

test.each([[[]], [[{ onExecute() {} }]]])(
  'a query is answered as the user would be: %#',
  async (plugins) => {
    const { attempt } = await start({ plugins });
    expect(await attempt(IDA, '{ Note { text } }')).toEqual({
      answer: { data: { Note: [{ text: 'a' }, { text: 'c' }] } },
      reasons: [],
    });
    expect((await attempt(undefined, '{ Note { text } }')).answer.data.Note).toEqual([
      { text: 'c' },
    ]);
    for (const query of ['{ _rules { policies } }', '{', 'subscription { Note_added { text } }'])
      expect((await attempt(IDA, query)).answer).toMatchObject({
        errors: [{ extensions: { code: 'BAD_INPUT' } }],
      });
  },
);

test('a write is answered, and nothing is stored', async () => {
  const { notes, attempt } = await start();
  const head = await notes.head();
  expect((await attempt(IDA, CREATE, { text: 'd' })).answer).toEqual({
    data: { createNote: { tenant: 'acme' } },
  });
  const { answer } = await attempt(IDA, 'mutation { _createBranch(name: "ida/x") { name } }');
  expect(answer.errors[0].message).toContain('_createBranch cannot be tried');
  expect(await notes.branches()).toEqual([{ name: 'main', head }]);
});

test('a refused write names its condition, which the user is not told', async () => {
  const { notes, attempt } = await start();
  const { answer, reasons } = await attempt(IDA, CREATE, { text: 'spam' });
  expect(answer.errors).toMatchObject([{ extensions: FORBIDDEN }]);
  expect(reasons).toEqual([
    expect.stringContaining('policy "members", classes.Note.create.check does not hold'),
  ]);
  const told = await notes.as({ name: 'ida', claims: IDA }).graphql(CREATE, { text: 'spam' });
  expect(told.errors).toMatchObject([{ extensions: FORBIDDEN }]);
  expect(JSON.stringify(told)).not.toContain('members');
  expect((await attempt({ sub: 'ida' }, CREATE, { text: 'd' })).reasons).toEqual([
    expect.stringContaining('tenant'),
  ]);
});

test('a right that no policy gives on the branch is named', async () => {
  const { notes, attempt } = await start();
  const ida = notes.as({ name: 'ida', claims: IDA });
  await expect(ida.createBranch('jo/x')).rejects.toThrow(
    'no policy gives create on the branch "jo/x"',
  );
  await notes.rules.set([{ ...WRITERS, branches: { main: ['read'], draft: ['write'] } }]);
  expect((await attempt(IDA, CREATE, { text: 'd' })).reasons).toEqual([
    'No policy gives write on the branch "main"',
  ]);
});

test('the reader of a public database cannot try rules, or print their schema', async () => {
  const { server } = await start();
  await server.graphql(
    '_system',
    'mutation { _updateDatabase(name: "notes", public: true) { name } }',
  );
  for (const query of [
    '{ _tryRules(query: "{ __typename }") { answer } }',
    '{ _rules { sdl(policies: ["members"]) } }',
  ]) {
    const { errors } = await server.graphql('admin/notes', query, {}, { Authorization: undefined });
    expect(errors).toMatchObject([{ extensions: FORBIDDEN }]);
  }
});

test('the schema of some policies is the one that their users are served', async () => {
  const { notes } = await start();
  const sdlOf = (policies) =>
    notes.graphql('query ($policies: [String!]!) { _rules { sdl(policies: $policies) } }', {
      policies,
    });
  const sorted = (schema) => printSchema(lexicographicSortSchema(schema));
  const served = await notes
    .as({ name: 'ida' })
    .graphql(getIntrospectionQuery({ oneOf: true, inputValueDeprecation: true }));
  expect(sorted(buildSchema((await sdlOf(['visitors', 'members'])).data._rules.sdl))).toBe(
    sorted(buildClientSchema(served.data)),
  );
  expect((await sdlOf(['visitors'])).data._rules.sdl).not.toContain('createNote');
  expect((await sdlOf(['visitor'])).errors[0].message).toContain('did you mean "visitors"');
});
