/** Listing, creating, changing and deleting databases. */
import { createWithPrefixes, updateWithPrefixes } from '../../service/databases.ts';
import { printDatabaseName, type DatabaseName } from '../../service/resource-path.ts';
import { databaseDocument, systemIri } from '../../service/system-graphs/system.ts';
import { databaseResource, type DatabaseRecord } from '../../service/values.ts';
import type { Target } from '../router.ts';
import { endpoint, type Call } from './endpoint.ts';
import { boolean, flag, object, required, text, withDefault } from './parameters.ts';
import { Reply, success } from './reply.ts';

const PATH = '/api/db/:organization/:name';

const LISTING = {
  branches: flag('Adds the names of the branches.'),
  verbose: flag('Adds the label, the comment and the time of creation.'),
};

const SCHEMA = boolean(
  'False lets it hold triples that fit no class. Typed documents are always checked.',
);

const nameOf = ({ parameters: { organization, name } }: Target): DatabaseName => ({
  organization: organization!,
  name: name!,
});

async function describe({ session, input }: Call<typeof LISTING>, record: DatabaseRecord) {
  const database = input.branches ? await session.database(record) : undefined;
  const branches = database?.allows('readCommits') ? await database.branches() : undefined;
  return {
    path: printDatabaseName(record),
    ...(input.verbose && databaseDocument(record)),
    branches: branches?.map(({ name }) => name),
  };
}

const listing = (path: string, summary: string) =>
  endpoint({
    method: 'GET',
    path,
    operation: 'DbList',
    summary,
    input: LISTING,
    answer: 'A list of objects, each with its `path`.',
    async handle(call) {
      const { organization } = call.parameters;
      const records = (await call.session.listDatabases()).filter(
        (record) => record.organization === (organization ?? record.organization),
      );
      return Promise.all(records.map((record) => describe(call, record)));
    },
  });

export const DATABASES = [
  endpoint({
    method: 'GET',
    path: '/api',
    operation: 'DbList',
    summary: 'List the documents of the databases that the caller may see',
    answer: 'A list of `UserDatabase` documents.',
    handle: async ({ session }) => (await session.listDatabases()).map(databaseDocument),
  }),
  listing('/api/db', 'List the databases that the caller may see'),
  listing('/api/db/:organization', 'List those of one organization'),
  endpoint({
    method: 'HEAD',
    path: PATH,
    operation: 'DbExists',
    summary: 'Check that a database exists, and may be read',
    answer: 'Empty.',
    async handle(call) {
      (await call.session.database(nameOf(call))).authorize('probe');
      return new Reply();
    },
  }),
  endpoint({
    method: 'GET',
    path: PATH,
    operation: 'DbList',
    summary: 'Describe a database',
    input: LISTING,
    answer: 'An object with its `path`.',
    handle: async (call) => describe(call, await call.session.describeDatabase(nameOf(call))),
  }),
  endpoint({
    method: 'POST',
    path: PATH,
    operation: 'DbCreate',
    summary: 'Create a database',
    input: {
      label: required(text('Its title.')),
      comment: withDefault(text('What it holds.'), ''),
      public: flag('Lets everybody read it.'),
      schema: SCHEMA,
      prefixes: object('IRIs by prefix, over the default `@base` and `@schema`.'),
    },
    answer: '`api:DbCreateResponse`, with `api:database_uri`.',
    async handle(call) {
      const { record } = await createWithPrefixes(call.session, { ...nameOf(call), ...call.input });
      const iri = systemIri(databaseResource(record).id);
      return success('DbCreateResponse', { 'api:database_uri': iri });
    },
  }),
  endpoint({
    method: 'PUT',
    path: PATH,
    operation: 'DbUpdate',
    summary: 'Change what is given of a database',
    input: {
      label: text('Its title.'),
      comment: text('What it holds.'),
      public: boolean('Lets everybody read it.'),
      schema: SCHEMA,
      prefixes: object('Replaces those of `main`. Must have `@base` and `@schema`.'),
    },
    answer: '`api:DbUpdatedResponse`.',
    async handle(call) {
      await updateWithPrefixes(call.session, nameOf(call), call.input);
      return success('DbUpdatedResponse');
    },
  }),
  endpoint({
    method: 'DELETE',
    path: PATH,
    operation: 'DbDelete',
    summary: 'Delete a database, with all of its history',
    input: { force: flag('Also removes what an unfinished creation has stored.') },
    answer: '`api:DbDeleteResponse`.',
    async handle(call) {
      await call.session.deleteDatabase(nameOf(call), call.input);
      return success('DbDeleteResponse');
    },
  }),
];
