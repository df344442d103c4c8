/** The classes of `_commits`, `_meta` and `_system`, in the language that users write theirs in. */
import { ACTIONS } from '../../access/rights.ts';
import type { JsonObject } from '../../json/value.ts';
import { EMPTY_SCHEMA } from '../../model/definitions/compile.ts';
import { replaceDefinitions } from '../../model/definitions/edit.ts';
import type { Schema } from '../../model/schema.ts';

const STRING = 'xsd:string';
const optional = (range: string) => ({ '@type': 'Optional', '@class': range });
const setOf = (range: string) => ({ '@type': 'Set', '@class': range });
const keyed = (...fields: string[]) => ({ '@key': { '@type': 'Lexical', '@fields': fields } });

type Fields = Record<string, readonly [range: string | JsonObject, description: string]>;

function define(
  name: string,
  description: string,
  fields: Fields,
  keywords: JsonObject = {},
): JsonObject {
  const entries = Object.entries(fields);
  const properties = Object.fromEntries(entries.map(([field, [, text]]) => [field, text]));
  return {
    '@type': 'Class',
    '@id': name,
    '@documentation': { '@comment': description, '@properties': properties },
    ...Object.fromEntries(entries.map(([field, [range]]) => [field, range])),
    ...keywords,
  };
}

function compile(graph: string, definitions: JsonObject[], prefixes: JsonObject = {}): Schema {
  const context = {
    '@type': '@context',
    '@base': `terminusdb://${graph}/data/`,
    '@schema': `http://terminusdb.com/schema/${graph}#`,
    ...prefixes,
  };
  return replaceDefinitions(EMPTY_SCHEMA, [context, ...definitions]);
}

const LAYER_PREFIXES = {
  layer: 'http://terminusdb.com/schema/layer#',
  layer_data: 'terminusdb://layer/data/',
};

export const LAYER_CLASS = 'layer:Layer';
export const LAYER_STEM = 'layer_data:Layer_';

const LAYER = define(
  LAYER_CLASS,
  'An immutable state of a schema, of documents or of refs.',
  { 'layer:identifier': [STRING, 'The hash of the content: equal content, equal identifier.'] },
  { '@base': LAYER_STEM, ...keyed('layer:identifier') },
);

/** The fields of a commit that list what it changed. */
export const CHANGE_LISTS = {
  instance_added: { graph: 'INSTANCE', change: 'CREATED' },
  instance_updated: { graph: 'INSTANCE', change: 'UPDATED' },
  instance_removed: { graph: 'INSTANCE', change: 'DELETED' },
  schema_added: { graph: 'SCHEMA', change: 'CREATED' },
  schema_updated: { graph: 'SCHEMA', change: 'UPDATED' },
  schema_removed: { graph: 'SCHEMA', change: 'DELETED' },
} as const;

const changeListFields: Fields = Object.fromEntries(
  Object.entries(CHANGE_LISTS).map(([name, { graph, change }]) => {
    const what = graph === 'INSTANCE' ? 'documents' : 'definitions';
    return [name, [setOf(STRING), `The IRIs of the ${what} that it ${change.toLowerCase()}.`]];
  }),
);

const COMMIT_KIND = { '@inherits': 'Commit', ...keyed('identifier') };

export const COMMITS_SCHEMA = compile(
  'ref',
  [
    LAYER,
    define(
      'Branch',
      'A name that moves along with the commits made on it.',
      {
        name: [STRING, 'Unique in its database.'],
        head: [optional('Commit'), 'Its latest commit.'],
      },
      keyed('name'),
    ),
    define(
      'Commit',
      'One change of a database, and the whole state after it.',
      {
        identifier: [STRING, 'The hash of its content and history, as 40 hex digits.'],
        author: [STRING, 'Who made it, as the writer gave it.'],
        message: [STRING, 'Why it was made.'],
        timestamp: ['xsd:decimal', 'When it was made, in seconds since 1970.'],
        schema: [LAYER_CLASS, 'The definitions.'],
        instance: [optional(LAYER_CLASS), 'The documents.'],
        parent: [optional('Commit'), 'The commit that its branch stood at before.'],
        user: [optional('xsd:anyURI'), 'The user who was signed in.'],
        migration: [optional(STRING), 'The migration operations that it ran, as JSON.'],
        metadata: [optional('sys:JSON'), 'Whatever the writer attached.'],
        ...changeListFields,
      },
      keyed('identifier'),
    ),
    define('InitialCommit', 'The head of a branch with no commits yet.', {}, COMMIT_KIND),
    define('ValidCommit', 'A commit whose documents fit its schema.', {}, COMMIT_KIND),
    define('InvalidCommit', 'Never occurs: Varve stores no invalid commit.', {}, COMMIT_KIND),
    define('Ref', 'A name for a commit.', {
      commit: ['Commit', 'The commit that is named.'],
      identifier: [STRING, 'The name.'],
    }),
    define(
      'Tag',
      'A name that stays with one commit.',
      {},
      { '@inherits': 'Ref', ...keyed('identifier') },
    ),
  ],
  LAYER_PREFIXES,
);

export const META_SCHEMA = compile(
  'repository',
  [
    LAYER,
    define('Repository', 'A copy of the history of a database.', {
      name: [STRING, 'Unique in its database.'],
      head: [optional(LAYER_CLASS), 'Stands for all of its refs, so it changes with every commit.'],
    }),
    define(
      'Local',
      'The history on this server.',
      {},
      { '@inherits': 'Repository', ...keyed('name') },
    ),
    define(
      'Remote',
      'The history of a database elsewhere.',
      {},
      {
        '@inherits': 'Repository',
        '@oneOf': { remote_url: STRING, remote_path: 'RemotePath' },
        ...keyed('name'),
      },
    ),
    define(
      'RemotePath',
      'Another database on this server.',
      { organization: [STRING, 'Its organization.'], database: [STRING, 'Its name.'] },
      { '@subdocument': [], ...keyed('organization', 'database') },
    ),
  ],
  LAYER_PREFIXES,
);

const enumOf = (name: string, description: string, values: readonly string[]): JsonObject => ({
  '@type': 'Enum',
  '@id': name,
  '@documentation': { '@comment': description },
  '@value': values,
});

export const SYSTEM_SCHEMA = compile('system', [
  define(
    'User',
    'Someone who can sign in.',
    {
      name: [STRING, 'The name to sign in with.'],
      key_hash: [optional(STRING), 'Always null: passwords are never shown, not even hashed.'],
      issuer: [optional(STRING), 'If the user is bound: the `iss` of their tokens.'],
      subject: [optional(STRING), 'If the user is bound: the `sub` of their tokens.'],
      capability: [setOf('Capability'), 'What the user may do, and where.'],
    },
    keyed('name'),
  ),
  define('Resource', 'Something that rights can be granted on.', { name: [STRING, 'Its name.'] }),
  define(
    'Organization',
    'Owns databases.',
    {
      child: [setOf('Organization'), 'The organizations under it.'],
      database: [setOf('Database'), 'Its databases.'],
    },
    { '@inherits': 'Resource', ...keyed('name') },
  ),
  define('Database', 'A versioned collection of documents.', {}, { '@inherits': 'Resource' }),
  define('SystemDatabase', 'This graph itself.', {}, { '@inherits': 'Database' }),
  define(
    'UserDatabase',
    'A database that a user created.',
    {
      label: [STRING, 'A title for people.'],
      comment: [STRING, 'What it is for.'],
      creation_date: ['xsd:dateTime', 'When it was created.'],
      state: ['DatabaseState', 'Always finalized: a database is listed only while it is whole.'],
    },
    { '@inherits': 'Database' },
  ),
  define('Role', 'A named set of actions.', {
    name: [STRING, 'Its name.'],
    action: [setOf('Action'), 'What it allows.'],
  }),
  define('Capability', 'Roles that a user holds on a resource.', {
    scope: ['Resource', 'Where the roles hold.'],
    role: [setOf('Role'), 'The roles.'],
  }),
  enumOf('DatabaseState', 'How far a database is in its life.', [
    'creating',
    'deleting',
    'finalized',
  ]),
  enumOf('Action', 'Something that a role can allow.', ACTIONS),
]);
