import { requireParsable } from '../../common/footprint.ts';
import { parseJson } from '../../json/parse.ts';
import type { Json } from '../../json/value.ts';
import type { WoqlOptions, WoqlResult } from '../../service/woql.ts';
import type { RequestContext } from '../context.ts';
import { writeResolver } from '../operation/mutate.ts';
import { objectType, type Api } from '../schema/api.ts';

const resultType = objectType<WoqlResult>(
  'WoqlResult',
  'What a WOQL query found and changed.',
  (t) => ({
    variables: t.exposeStringList('variables', { description: 'The names that the rows bind.' }),
    bindings: t.field({
      type: ['JSONValue'],
      description: 'A row for each solution, as `/api/woql` gives them.',
      resolve: ({ bindings }, _, context) => context.rows(bindings),
    }),
    inserts: t.exposeInt('inserts', { description: 'How many triples it added.' }),
    deletes: t.exposeInt('deletes', { description: 'How many triples it removed.' }),
  }),
);

async function run(
  query: Json,
  context: RequestContext,
  options: WoqlOptions,
): Promise<WoqlResult> {
  const { runWoql } = await import('../../service/woql.ts');
  if (typeof query === 'string') requireParsable(query);
  const parsed = typeof query === 'string' ? parseJson(query) : query;
  return runWoql(context.session, context.endpoint.path, parsed, options);
}

export function installWoql(api: Api): void {
  const queryArgument = {
    type: 'JSONValue',
    required: true,
    description: 'The query as JSON, or as text that holds it.',
  } as const;
  api.query((t) => ({
    _woql: t.field({
      type: resultType(api),
      description: 'Runs a WOQL query that only reads.',
      args: { query: t.arg(queryArgument) },
      resolve: ({ snapshot }, { query }, context) =>
        context.queue(() => run(query ?? null, context, { readOnly: true, view: snapshot })),
    }),
  }));
  if (api.graph !== 'data') return;

  api.mutation((t) => ({
    _woql: t.field({
      type: resultType(api),
      description: "Runs a WOQL query, whose writes to this branch join the operation's commit.",
      args: { query: t.arg(queryArgument) },
      resolve: writeResolver(async ({ query }, { transaction, context }) => {
        const result = await run(query ?? null, context, { transaction });
        return () => result;
      }),
    }),
  }));
}
