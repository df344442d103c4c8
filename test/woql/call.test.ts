import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { INTEGER, lexical, set, type } from '../model/fixtures.ts';
import { createDatabase, openService } from '../query/open.ts';
import { askerOf, refusedFor, W } from './shop.ts';

const [X, Y, Z] = ['v:X', 'v:Y', 'v:Z'];
const valueOf = (written) =>
  written.startsWith('v:') ? { variable: written.slice(2) } : { node: written };
const call = (name, ...given) => ({ '@type': 'Call', name, arguments: given.map(valueOf) });
const step = (from, to) => W.triple(from, 'next', to);

const QUERIES = {
  left: W.or(W.and(call('left', X, Z), step(Z, Y)), step(X, Y)),
  right: W.or(step(X, Y), W.and(step(X, Z), call('right', Z, Y))),
  twice: W.or(W.and(call('twice', X, Z), call('twice', Z, Y)), step(X, Y)),
  ping: W.or(W.and(step(X, Z), call('pong', Z, Y)), step(X, Y)),
  pong: W.and(call('ping', X, Y), W.true()),
  apart: W.and(W.isa(X, 'Stop'), W.isa(Y, 'Stop'), W.not(call('right', X, Y))),
  loose: step(X, Z),
  writer: W.delete_triple(X, 'next', Y),
};

async function openLibrary() {
  const service = await openService();
  const named = Object.entries(QUERIES).map(([name, query]) => ({
    '@type': 'NamedParametricQuery',
    name,
    parameters: ['X', 'Y'],
    query: query.json(),
  }));
  const library = await createDatabase(service, [], [], 'library');
  await library.write('main', { message: 'Name queries' }, async (transaction) => {
    await transaction.store(named, { mode: 'insert', rawJson: true });
    await transaction.commit();
  });
  return async (graph) => {
    const stops = graph.map((ends, n) => ({
      '@type': 'Stop',
      n,
      next: ends.map((end) => `Stop/${end}`),
    }));
    const { record } = await createDatabase(
      service,
      [type('Stop', { ...lexical('n'), n: INTEGER, next: set('Stop') })],
      stops,
    );
    const { rows } = askerOf(service.asAdmin(), `admin/${record.name}`);
    return (query) => rows(query, { library: 'admin/library' });
  };
}

test('recursion of any shape gives the transitive closure, on any graph', async () => {
  const open = await openLibrary();
  const graphs = fc.array(fc.uniqueArray(fc.nat(5), { maxLength: 3 }), {
    minLength: 6,
    maxLength: 6,
  });
  const property = fc.asyncProperty(graphs, async (graph) => {
    const ask = await open(graph);
    const reach = graph.map((ends) => new Set(ends));
    for (const ends of reach)
      for (const end of ends) for (const further of graph[end]) ends.add(further);
    const pairs = (wanted) =>
      reach.flatMap((ends, from) =>
        graph.flatMap((_, to) => (ends.has(to) === wanted ? [[`Stop/${from}`, `Stop/${to}`]] : [])),
      );
    for (const name of ['left', 'right', 'twice', 'ping']) {
      expect((await ask(call(name, X, Y))).sort(), name).toEqual(pairs(true));
      expect((await ask(W.and(W.isa(X, 'Stop'), call(name, X, Y)))).sort(), name).toEqual(
        pairs(true),
      );
    }
    expect((await ask(call('apart', X, Y))).sort()).toEqual(pairs(false));
  });
  await fc.assert(property, { numRuns: 25 });
});

test('a named query must exist, bind its parameters and not write', async () => {
  const ask = await (await openLibrary())([[0]]);
  await expect(ask(call('none', X, Y))).rejects.toThrow('no query named "none"');
  await expect(ask(call('loose', X, Y))).rejects.toMatchObject(
    refusedFor('woql_mode_error', { errorVars: ['Y'] }),
  );
  await expect(ask(call('writer', 'Stop/0', 'Stop/0'))).rejects.toThrow('cannot write');
});
