import { createCipheriv, hash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

export const [KB, MB, HOUR] = [1024, 1024 * 1024, 60 * 60 * 1000];

export const CLASSES = `
  type Album @key(fields: ["name"]) {
    name: String!
    owner: String
    note: String
    cover: File
    secret: File
    scans: [File!]! @set
    pages: [Page!]!
  }
  type Page @embedded { image: File }`;

export const album = (name, parts = {}) => ({ '@type': 'Album', name, pages: [], ...parts });

/** Bytes that cannot be compressed, and are the same for one seed. */
export const noise = (length, seed = 1) =>
  createCipheriv('aes-256-ctr', hash('sha256', String(seed), 'buffer'), Buffer.alloc(16)).update(
    Buffer.alloc(length),
  );

export const digestOf = (bytes) => hash('sha256', bytes);

/** `toEqual` would compare megabytes one by one. */
export const digestOfFile = async (database, id, range?) =>
  digestOf(await buffer(database.files.read(id, range)));

export async function openVarve(options = {}) {
  const varve = await open({ data: temporaryFolder(), ...options });
  onTestFinished(() => varve.close());
  return varve;
}

export async function albums(options = {}) {
  const varve = await openVarve(options);
  const database = await varve.createDatabase('albums', { classes: CLASSES });
  return {
    varve,
    database,
    upload: async (bytes, name = 'a.bin') => (await database.files.upload(bytes, { name })).id,
    collect: async () =>
      (await varve.collectGarbage({ database: 'admin/albums', graceDays: 0 }))[0],
  };
}

export async function albumServer(options = {}) {
  const server = await startTestServer(options);
  onTestFinished(() => server.close());
  const database = await server.createDatabase('albums', CLASSES);
  const post = (body, name = 'a.bin', headers = {}) =>
    fetch(`${server.url}/api/files/admin/albums?${new URLSearchParams({ name })}`, {
      method: 'POST',
      headers: { Authorization: ADMIN, ...headers },
      body,
      duplex: 'half',
    });
  return {
    server,
    database,
    post,
    /** Uploads a file, makes it the cover of a new album, and returns what GraphQL shows of it. */
    async publish(body, name, headers?) {
      const { id } = await (await post(body, name, headers)).json();
      const { data } = await server.graphql(
        'admin/albums',
        `mutation ($name: String!, $id: ID) {
          upsertAlbum(input: { name: $name, cover: $id }) { cover { id name type size url } } }`,
        { name, id },
      );
      return data.upsertAlbum.cover;
    },
  };
}
