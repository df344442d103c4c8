/** Operators that say where to read and write, and that measure what is there. */
import { printCanonical } from '../../json/print.ts';
import type { Json } from '../../json/value.ts';
import { Context } from '../../model/context.ts';
import { show } from '../../model/report.ts';
import type { Clause } from '../clause.ts';
import { unusable } from '../errors.ts';
import { bindAnswers, type Operator, type Operators } from '../operator.ts';
import type { GraphName, Graphs } from '../resource.ts';
import { whole } from '../values/literals.ts';

const GRAPH_AT_END = /^(?:(.+)\/)?(instance|schema)$/s;

const open = (clause: Clause, path: string) =>
  clause.program.options.environment.open(path, clause.place.resource);

/** Splits `org/db/local/branch/main/schema`. A database or branch may be named like a graph. */
function splitGraph(path: string): { path?: string; graph?: GraphName } {
  const [, before, graph] = GRAPH_AT_END.exec(path) ?? [];
  const segments = before?.split('/', 5);
  const isName =
    (segments?.length === 1 && !before!.startsWith('_')) ||
    (segments?.at(-1) === 'branch' && segments.length === 4);
  return graph === undefined || isName ? { path } : { path: before, graph: graph as GraphName };
}

function measuring(
  output: string,
  measure: (graphs: Graphs, graph: GraphName) => Promise<number>,
): Operator {
  return async (clause) => {
    const { path, graph } = splitGraph(clause.text('resource'));
    const graphs = clause.program.graphsOf(
      path === undefined ? clause.resource : await open(clause, path),
    );
    const isDatabase =
      path?.split('/').filter(Boolean).length === 2 && !/^(branch|commit)\//.test(path);
    const names: GraphName[] = graph ? [graph] : isDatabase ? ['instance', 'schema'] : ['instance'];
    const result = clause.value(output);
    let total: number | undefined;
    return {
      async run(next) {
        if (total === undefined) {
          total = 0;
          for (const name of names) total += await measure(graphs, name);
        }
        return bindAnswers(clause, [result], [[whole(total)]], next);
      },
    };
  };
}

export const RESOURCES: Operators = {
  async Using(clause) {
    const resource = await open(clause, clause.text('collection'));
    const context = new Context({
      ...clause.place.context.definition,
      ...resource.source.schema.context.definition,
    });
    const graph = clause.place.writes?.graph;
    return clause.query('query', { resource, context, writes: graph && { graph } });
  },

  From: (clause) =>
    clause.has('graph')
      ? clause.query('query', { reads: clause.graphsRead() })
      : clause.refuse('graph', 'a string'),

  async Into(clause) {
    const written = clause.text('graph');
    const { path, graph } = splitGraph(written);
    if (!graph)
      throw unusable(
        `${show(written)} is no graph; expected instance, schema, or a path that ends in one`,
      );
    const resource = path === undefined ? undefined : await open(clause, path);
    return clause.query('query', { writes: { graph, resource } });
  },

  TripleCount: measuring('count', async (graphs, graph) => {
    let count = 0;
    await (await graphs.triples([graph])).match({}, () => ++count > 0);
    return count;
  }),

  Size: measuring('size', async ({ instance }, graph) => {
    let bytes = 0;
    const add = (id: string, content: Json) =>
      (bytes += Buffer.byteLength(id + printCanonical(content))) > 0;
    if (graph === 'instance') await instance.documents(({ id, body }) => add(id, body));
    else for (const [name, definition] of instance.source.schema.definitions) add(name, definition);
    return bytes;
  }),
};
