/** A database's rules, for those who manage it. */
import { VarveError } from '../../common/errors.ts';
import { isJsonObject, toJson, type Json, type JsonObject } from '../../json/value.ts';
import { dateTimeOf } from '../../model/datatypes/date-time.ts';
import { RuleRefusal } from '../../service/errors.ts';
import type { CurrentRules, Rules, RulesVersion } from '../../service/rules.ts';
import type { RequestContext } from '../context.ts';
import { causeOf, formatErrors } from '../errors.ts';
import { objectType, type Api } from '../schema/api.ts';
import { given, pageArguments } from './arguments.ts';

const rulesOf = ({ session, database }: RequestContext): Rules => session.rulesOf(database.record);

const versionType = objectType<RulesVersion>(
  'RulesVersion',
  'The rules as they were once set.',
  (t) => ({
    version: t.exposeInt('version', { description: '1 at first, and one more for each change.' }),
    policies: t.expose('policies', { type: ['JSONValue'], description: 'As they were written.' }),
    user: t.exposeString('user', { description: 'Who set them.' }),
    time: t.field({
      type: 'DateTime',
      description: 'When they were set.',
      resolve: ({ time }) => dateTimeOf(time),
    }),
  }),
);

const rulesType = objectType<CurrentRules>(
  'Rules',
  'What users without a capability may do. They hold for every branch and commit.',
  (t, api) => ({
    policies: t.expose('policies', { type: ['JSONValue'], description: 'As they were written.' }),
    problems: t.exposeStringList('problems', {
      description: 'The rules that no longer fit the classes of `main`, and so open nothing.',
    }),
    sdl: t.string({
      description: 'The GraphQL schema of a user to whom exactly these policies apply.',
      args: {
        policies: t.arg.stringList({ required: true, description: 'Their names.' }),
        lean: t.arg.boolean({ description: 'Whether to print the lean schema.' }),
      },
      async resolve(_, { policies, lean }, context) {
        const shape = await rulesOf(context).shapeOf(context.endpoint.source.schema, policies);
        return context.run.trials.printSdl(context.endpoint, shape, lean ?? false);
      },
    }),
    history: t.field({
      type: [versionType(api)],
      description: 'Newest first.',
      args: pageArguments(t),
      resolve: async (_, args, context) =>
        context.rows(await rulesOf(context).history(context.page(args))),
    }),
  }),
);

interface Trial {
  readonly answer: Json;
  readonly reasons: readonly string[];
}

const trialType = objectType<Trial>('RulesTrial', 'What a user would be answered.', (t) => ({
  answer: t.expose('answer', { type: 'JSONValue', description: 'Its `data` and `errors`.' }),
  reasons: t.exposeStringList('reasons', {
    description: 'Which conditions refused a write. The user is not told this.',
  }),
}));

async function tryRules(
  context: RequestContext,
  args: { query: string; variables?: Json; name?: string; claims?: Json },
): Promise<Trial> {
  const { run, endpoint, database } = context;
  const [claims, variables] = [
    objectOf('claims', args.claims),
    objectOf('variables', args.variables),
  ];
  const name = args.name ?? (claims && (typeof claims.sub === 'string' ? claims.sub : 'somebody'));
  const session = await context.session.impersonate(
    database.record,
    name === undefined ? undefined : { name, claims },
  );
  // The rest of the caller may hold a state that was opened with the manager's rights.
  const { requestId, onError, numbersAsStrings } = run.caller;
  const caller = { session, requestId, onError, numbersAsStrings, isTrial: true };
  const { data, errors = [] } = await run.trials.run(caller, endpoint, args.query, variables);
  return {
    answer: toJson({ data, errors: errors.length > 0 ? formatErrors(errors, caller) : undefined }),
    reasons: errors.flatMap((error) => reasonsOf(causeOf(error))),
  };
}

function objectOf(argument: string, value: Json | undefined): JsonObject | undefined {
  if (value === undefined || isJsonObject(value)) return value;
  throw new VarveError('BAD_INPUT', `${argument} must be an object`);
}

function reasonsOf(error: unknown): string[] {
  if (error instanceof RuleRefusal) return [error.reason];
  return error instanceof Error ? reasonsOf(error.cause) : [];
}

export function installRules(api: Api): void {
  api.query((t) => ({
    [api.names.addedRootField('_rules')]: t.field({
      type: rulesType(api),
      description: "The database's rules. Needs `manage_capabilities`.",
      resolve: (_, _args, context) => rulesOf(context).get(),
    }),
    [api.names.addedRootField('_tryRules')]: t.field({
      type: trialType(api),
      description:
        'Runs a query or a write of documents as an app user, or with no name and no claims as `anonymous`. It stores nothing. Needs `manage_capabilities`.',
      args: {
        query: t.arg.string({ required: true, description: 'The operation.' }),
        variables: t.arg({ type: 'JSONValue', description: 'Its variables.' }),
        name: t.arg.string({ description: "The user's name; by default the claim `sub`." }),
        claims: t.arg({ type: 'JSONValue', description: "The user's claims." }),
      },
      resolve: (_, args, context) => tryRules(context, given(args)),
    }),
  }));
  api.mutation((t) => ({
    [api.names.addedRootField('_setRules')]: t.field({
      type: rulesType(api),
      description:
        "Replaces the database's rules, from the next request on. Needs `manage_capabilities`.",
      args: {
        policies: t.arg({ type: ['JSONValue'], required: true, description: 'All of them.' }),
      },
      async resolve(_, { policies }, context) {
        await rulesOf(context).set(policies);
        return { policies: [...policies], problems: [] };
      },
    }),
  }));
}
