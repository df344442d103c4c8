import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ApolloClient, HttpLink, InMemoryCache } from '@apollo/client';
import { PersistedQueryLink } from '@apollo/client/link/persisted-queries';
import { generate } from '@graphql-codegen/cli';
import { Client, fetchExchange } from '@urql/core';
import { expect, test, vi } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { open } from '../../src/index.ts';
import { keyed } from '../versioning/fixtures.ts';

const OPERATIONS = `
  query Deep($limit: Int, $depth: BigInt) {
    Lake(limit: $limit, filter: { depth: { gt: $depth } }) { name ...Sounded _id }
  }
  fragment Sounded on Lake { name depth }`;

test('a server that is given what the client preset lists takes it from real clients, and nothing else', async () => {
  const folder = temporaryFolder();
  const data = join(folder, 'data');
  {
    await using varve = await open(data);
    const lakes = await varve.createDatabase('lakes', {
      classes: [keyed('Lake', 'name', { depth: 'xsd:integer' })],
      documents: [{ '@type': 'Lake', name: 'Tarn', depth: 3 }],
    });
    const classes = { Lake: { read: {} } };
    await lakes.rules.set([{ name: 'all', who: 'anyone', branches: { main: ['read'] }, classes }]);
    writeFileSync(join(folder, 'schema.graphql'), await varve.sdl('admin/lakes'));
  }
  await generate({
    silent: true,
    schema: join(folder, 'schema.graphql'),
    documents: OPERATIONS,
    generates: {
      [`${folder}/`]: {
        preset: 'client',
        presetConfig: { persistedDocuments: true },
        config: { useTypeImports: true, enumsAsTypes: true },
      },
    },
  });
  const { DeepDocument } = await import(pathToFileURL(join(folder, 'graphql.ts')).href);
  const flags = ['--operations', join(folder, 'persisted-documents.json'), '--no-introspection'];
  const url = `${(await startServerProcess(data, flags)).url}/api/graphql/admin/lakes`;

  const variables = { depth: 1 };
  const answer = { data: { Lake: [{ name: 'Tarn', depth: 3 }] } };
  const { hash } = DeepDocument.__meta__;
  // In development, urql refuses a document that has only an id.
  vi.stubEnv('NODE_ENV', 'production');
  for (const preferGetMethod of [false, true]) {
    const urql = new Client({ url, exchanges: [fetchExchange], preferGetMethod });
    const byId = { kind: 'Document', definitions: [], documentId: hash };
    expect(await urql.query(byId, variables).toPromise()).toMatchObject(answer);
    expect(await urql.query(DeepDocument, variables).toPromise()).toMatchObject(answer);
    const { error } = await urql.query('{ Lake { name } }', {}).toPromise();
    expect(error.message).toContain('not one of the persisted documents');
  }

  const http = new HttpLink({ uri: url });
  for (const link of [http, new PersistedQueryLink({ generateHash: () => hash }).concat(http)]) {
    const apollo = new ApolloClient({ link, cache: new InMemoryCache() });
    const options = { query: DeepDocument, variables, fetchPolicy: 'no-cache' };
    expect(await apollo.query(options)).toMatchObject({ data: { Lake: [{ name: 'Tarn' }] } });
  }
});
