/** What the walks of the GraphQL schema share: the list of closed fields, and the schemas. */
import { getNamedType, isAbstractType } from 'graphql';
import { CLASSES } from './classes.ts';
import { kindOf } from './operations.ts';
import { EVERYTHING, SOMEBODY } from './policies.ts';
import { introspect } from './prove.ts';
import { DATABASE } from './world.ts';

/** Of a branch's or a commit's endpoint, as `kindOf` names them. What only these lead to is closed too. */
export const CLOSED = [
  ...[
    'Query._commitGraph',
    'Query._mergeBase',
    'Query._reflog',
    'Query._tags',
    'VarveBranch.aheadBehind',
    'Subscription._refsChanged',
  ],
  ...['VarveCommit.instance', 'VarveCommit.migration', 'VarveCommit.schema'],
  ...[
    'Query._classesSdl',
    'Snapshot._classesSdl',
    'Mutation._applyClasses',
    'Mutation._migrate',
    'Mutation._setSchema',
  ],
  ...['Mutation._createTag', 'Mutation._deleteTag', 'Mutation._reset', 'Mutation._squash'],
  ...['Mutation._protectBranch', 'Mutation._reportValidation', 'Mutation._unprotectBranch'],
  ...['Query._rules', 'Query._tryRules', 'Mutation._setRules'],
  ...['Query._webhooks', 'Mutation._createWebhook', 'Mutation._deleteWebhook'],
  ...['Query._erasures', 'Mutation._erase'],
  ...['Query._woql', 'Mutation._woql'],
  // `Dear` is a restriction.
  ...['Query.Dear', 'Snapshot.Dear', 'Class._restriction', 'Class_Filter._restriction'],
];

/** The fields, arguments and fields of inputs that can be reached without passing a closed one. */
export function kindsIn(schemas, closed = []) {
  const kinds = new Set();
  for (const schema of schemas) {
    const types = new Set([
      schema.getQueryType(),
      schema.getMutationType(),
      schema.getSubscriptionType(),
    ]);
    const isOpen = (kind) => !closed.includes(kind) && kinds.add(kind);
    for (const type of types) {
      if (isAbstractType(type)) for (const one of schema.getPossibleTypes(type)) types.add(one);
      for (const field of Object.values(type?.getFields?.() ?? {})) {
        if (!isOpen(kindOf(type.name, field.name))) continue;
        const args = (field.args ?? []).filter(({ name }) =>
          isOpen(kindOf(type.name, field.name, name)),
        );
        for (const part of [field, ...args]) types.add(getNamedType(part.type));
      }
    }
  }
  return kinds;
}

/** Creates the database, with a policy that opens all it can. Gives the schemas of a branch and of a commit. */
export async function openEverything(side) {
  const { database } = await side.createDatabase(CLASSES);
  await database.rules.set([EVERYTHING]);
  const paths = [DATABASE, `${DATABASE}/local/commit/${(await database.head()).id}`];
  const schemasOf = (user?) => Array.fromAsync(paths, (path) => introspect(side, path, user));
  return { full: await schemasOf(), ruled: await schemasOf(SOMEBODY) };
}
