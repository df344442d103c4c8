/** A small store with every kind of record, and all that a user can see of one. */
import { open } from '../../src/index.ts';
import { hashOf } from '../../src/store/hash.ts';
import { openStore } from '../../src/store/open-store.ts';

const keyed = { '@type': 'Lexical', '@fields': ['name'] };
const optional = (range) => ({ '@type': 'Optional', '@class': range });
const CLASSES = [
  {
    '@type': 'Class',
    '@id': 'Lake',
    '@key': keyed,
    name: 'xsd:string',
    depth: 'xsd:decimal',
    story: optional('xsd:string'),
  },
  { '@type': 'Class', '@id': 'River', '@key': keyed, name: 'xsd:string', into: 'Lake' },
];
const lake = (name, depth) => ({ '@type': 'Lake', name, depth });
const story = (end) =>
  `${Array.from({ length: 40 }, (_, index) => hashOf(String(index))).join(' ')} ${end}`;

export const PASSWORD = 'ada-secret';

async function mutate(varve, fields) {
  const { errors } = await varve.graphql('_system', `mutation { ${fields} }`);
  if (errors) throw new Error(errors[0].message);
}

/** `location` is what `open` takes. */
export async function writeSample(location) {
  await using varve = await open({ ...location, scryptCost: { N: 16, r: 1, p: 1 } });
  // Leaves a gap before the ids of the others, which capabilities name.
  await varve.createDatabase('first');
  await varve.deleteDatabase('first');
  const lakes = await varve.createDatabase('survey/lakes', {
    label: 'Größte Seen',
    comment: 'Measured in metres',
    classes: CLASSES,
    documents: Array.from({ length: 150 }, (_, index) => lake(`L${index}`, index + 0.5)),
  });
  await lakes.insert(
    { '@type': 'River', name: 'Omo', into: 'Lake/L1' },
    { author: 'ada', message: 'Add a river' },
  );
  for (const end of ['one', 'two']) await lakes.update('Lake/L7', { set: { story: story(end) } });
  await lakes.createTag('v1');

  const draft = await lakes.createBranch('draft');
  await draft.upsert([lake('L10', 1), lake('L12', 2), lake('Väner', 106)]);
  await lakes.delete('Lake/L3');
  await lakes.merge('draft');
  await lakes.migrate([
    {
      '@type': 'CreateClassProperty',
      class: 'River',
      property: 'note',
      type: optional('xsd:string'),
    },
  ]);
  await draft.insert(lake('Tana', 15));
  await draft.squash({ since: 'main' });
  await (await lakes.createBranch('regretted')).insert(lake('Aral', 42));
  await lakes.deleteBranch('regretted');

  const copy = await varve.clone('copy', 'survey/lakes');
  await copy.insert({ '@id': 'note', free: ['form', 1] }, { schemaless: true });
  await lakes.protect([{ name: 'check', kind: 'EXTERNAL', reporters: ['admin'] }]);
  const { proposals } = lakes;
  const committed = await proposals.submit('Lake/L5', 1, lake('L5', 55));
  await proposals.report(committed.id, { validator: 'check', status: 'SUCCEEDED' });
  await proposals.commit(committed.id);
  await proposals.abandon((await proposals.submit('Lake/L6', 1, null)).id);
  await proposals.proposeMerge('draft', { commitAt: new Date('2200-01-01') });

  await mutate(varve, `_createUser(name: "ada", password: "${PASSWORD}") { name }`);
  await mutate(
    varve,
    '_createRole(name: "reader", actions: [instance_read_access, schema_read_access]) { name }',
  );
  await mutate(varve, '_grant(user: "ada", scope: "survey/lakes", roles: ["reader"])');
  await varve.collectGarbage();
  await copy.update('Lake/L7', { set: { story: 'deep '.repeat(6000) } });
  await addEntry(location);
}

async function addEntry({ data, store: url }) {
  const store = await openStore(url ?? data);
  const { id } = await store.getDatabase('survey', 'lakes');
  await store.database(id).writeEntries([{ kind: 'sample', key: 'one', value: '{}' }]);
  await store.close();
}

/** As JSON. It asks only for what is stored, so that a later API can give the same answer. */
export async function describeStore(varve) {
  const { data: access } = await varve.graphql(
    '_system',
    '{ User { name capability { scope { name } role { name } } } Role { name } Organization { name } }',
  );
  const databases = [];
  for (const { name, label, comment, createdAt } of await varve.databases()) {
    databases.push({ name, label, comment, createdAt, ...(await describeDatabase(varve, name)) });
  }
  return JSON.parse(JSON.stringify({ access, databases }));
}

async function describeDatabase(varve, name) {
  const database = await varve.database(name);
  const ask = async (path, query) => {
    const { data, errors } = await varve.graphql(`${name}${path}`, query);
    if (errors) throw new Error(errors[0].message);
    return data;
  };
  const { Commit } = await ask(
    '/local/_commits',
    '{ Commit(orderBy: { timestamp: ASC }) { identifier author message } }',
  );
  const commits = [];
  for (const commit of Commit) {
    using state = await database.at(commit.identifier);
    const documents = [];
    for (const type of (await state.classes()).map((one) => one['@id']).filter(Boolean)) {
      documents.push(await state.list(type));
    }
    documents.push(await state.get('note'));
    commits.push({ ...commit, documents: hashOf(JSON.stringify(documents)) });
  }
  const heads = (branches) => branches.map((branch) => [branch.name, branch.head.id]);
  const reflogs = {};
  for (const branch of ['main', 'draft', 'regretted']) {
    const entries = await database.branch(branch).reflog();
    reflogs[branch] = entries.map(({ action, before, after }) => [action, before?.id, after?.id]);
  }
  const remotes = [];
  for (const { name: remote, location } of await database.remotes.list()) {
    remotes.push([remote, location, heads(await database.remotes.branches(remote))]);
  }
  return {
    commits,
    branches: heads(await database.branches()),
    tags: (await database.tags()).map((tag) => [tag.name, tag.commit.id]),
    reflogs,
    remotes,
    proposals: (await database.proposals.list()).map(({ id, status, message }) => [
      id,
      status,
      message,
    ]),
    history: (await database.history('Lake/L7')).map(({ version, commit }) => [version, commit.id]),
  };
}
