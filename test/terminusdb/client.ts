import TerminusClient from 'terminusdb';

export const { WOQL } = TerminusClient;

/** TerminusDB's own client, signed in as admin at `admin/name`. */
export function clientAt(api, path) {
  const options = { user: 'admin', key: 'root', organization: 'admin' };
  const client = new TerminusClient.WOQLClient(api.server.url, options);
  client.db(path.split('/')[1]);
  return client;
}

const valueOf = (term) => (Array.isArray(term) ? term.map(valueOf) : (term?.['@value'] ?? term));

/** The values of each row, with typed literals shown by their values. */
export async function rowsOf(client, query) {
  const { bindings } = await client.query(query);
  return bindings.map((row) => Object.values(row).map(valueOf));
}

/** The `api:error` of a call that must fail. */
export const errorOf = (call) =>
  call.then(
    (answer) => Promise.reject(new Error(`It succeeded with ${JSON.stringify(answer)}`)),
    (error) => error.data['api:error'],
  );
