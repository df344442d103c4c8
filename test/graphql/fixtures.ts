import { afterAll, beforeAll, expect } from 'vitest';
import { startTestServer } from '../support/server.ts';

export const optional = (range) => ({ '@type': 'Optional', '@class': range });
export const setOf = (range) => ({ '@type': 'Set', '@class': range });
export const listOf = (range) => ({ '@type': 'List', '@class': range });
export const arrayOf = (range, dimensions = 1) => ({
  '@type': 'Array',
  '@class': range,
  '@dimensions': dimensions,
});
export const enumOf = (name, ...values) => ({ '@type': 'Enum', '@id': name, '@value': values });
export const classOf = (name, fields) => ({ '@type': 'Class', '@id': name, ...fields });
/** Keyed by its first field. */
export const keyed = (name, fields) =>
  classOf(name, { '@key': { '@type': 'Lexical', '@fields': [Object.keys(fields)[0]] }, ...fields });
export const subdocument = (name, fields) =>
  classOf(name, { '@subdocument': [], '@key': { '@type': 'Random' }, ...fields });
export const typed = (type, ...documents) => documents.map((one) => ({ '@type': type, ...one }));
export const iri = (id) => `terminusdb:///data/${id}`;
export const pluck = (rows, field = 'name') => rows.map((row) => row[field]);

export const ORCHARD = [
  enumOf('Season', 'early', 'mid', 'late'),
  keyed('Plot', { name: 'xsd:string', neighbour: optional('Plot') }),
  subdocument('Graft', { year: 'xsd:int' }),
  keyed('Tree', {
    name: 'xsd:string',
    age: 'xsd:int',
    yield: optional('xsd:decimal'),
    season: optional('Season'),
    plot: optional('Plot'),
    tags: setOf('xsd:string'),
    grafts: listOf('Graft'),
  }),
];

export const TREES = [
  ...typed('Plot', { name: 'north', neighbour: 'Plot/south' }, { name: 'south' }),
  ...typed(
    'Tree',
    {
      name: 'alder',
      age: 3,
      yield: 0.1,
      season: 'late',
      plot: 'Plot/south',
      tags: ['wet', 'tall'],
    },
    { name: 'birch', age: 12, yield: 0.2, season: 'early', plot: 'Plot/north', tags: ['tall'] },
    { name: 'cedar', age: 3, plot: 'Plot/north', grafts: [{ year: 2019 }, { year: 2021 }] },
    { name: 'damson', age: 40, yield: 17.5, season: 'mid' },
  ).map((tree) => ({ grafts: [], ...tree })),
];

/** A path of a server, with the three ways in which tests ask it. */
export function endpoint(server, path) {
  const post = (query, variables?, headers?) => server.graphql(path, query, variables, headers);
  return {
    path,
    server,
    post,
    get url() {
      return `${server.url}/api/graphql/${path}`;
    },
    at: (rest) => endpoint(server, `${path}/${rest}`),
    /** The data of an operation that must succeed. */
    async data(query, variables?, headers?) {
      const { data, errors } = await post(query, variables, headers);
      expect(errors).toBeUndefined();
      return data;
    },
    /** The first error of an operation that must fail, with its extensions at the top. */
    async error(query, variables?) {
      const { errors } = await post(query, variables);
      expect(errors).toBeDefined();
      return { ...errors[0], ...errors[0].extensions };
    },
  };
}

/** One server for a test file. The result makes a new database on it, the orchard by default. */
export function useServer(options?) {
  let server;
  let count = 0;
  beforeAll(async () => void (server = await startTestServer(options)));
  afterAll(() => server.close());
  return async (classes = ORCHARD, documents = classes === ORCHARD ? TREES : undefined) => {
    const name = `admin/db${++count}`;
    await server.createDatabase(name, classes, documents);
    return endpoint(server, name);
  };
}
