import * as fc from 'fast-check';
import { buildClientSchema, getIntrospectionQuery, printSchema, validateSchema } from 'graphql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { lexical, list, optional, set, STRING, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';

const CLASSES = [
  type('Party', { '@abstract': [], name: STRING }),
  type('Writer', {
    '@inherits': 'Party',
    ...lexical('name'),
    wage: 'xsd:int',
    isListed: 'xsd:boolean',
  }),
  type('Agency', { '@inherits': 'Party', ...lexical('name') }),
  type('Seo', { '@subdocument': [], ...lexical('secret'), slug: STRING, secret: STRING }),
  type('Story', {
    ...lexical('n'),
    n: 'xsd:int',
    desk: STRING,
    isOut: 'xsd:boolean',
    memo: optional(STRING),
    by: 'Party',
    sources: list('Story'),
    seo: set('Seo'),
  }),
  type('Pass', { holder: STRING, story: 'Story' }),
];

const writer = (name, isListed) => ({ '@type': 'Writer', name, wage: 10, isListed });
const story = (n, desk, isOut, parts = {}) => {
  const by = 'Writer/ann';
  return { '@type': 'Story', n, desk, isOut, memo: `memo ${n}`, by, sources: [], ...parts };
};
const DOCUMENTS = [
  writer('ann', true),
  writer('bob', false),
  { '@type': 'Agency', name: 'wire' },
  story(1, 'home', true, {
    sources: ['Story/2', 'Story/3'],
    seo: { slug: 'one', secret: 'xyzzy' },
  }),
  story(2, 'home', false),
  story(3, 'sport', true, { by: 'Writer/bob' }),
  story(4, 'sport', false, { by: 'Agency/wire' }),
];

const PUBLIC = {
  name: 'public',
  who: 'anyone',
  branches: { main: ['read'] },
  classes: {
    Story: { read: { where: { isOut: { eq: true } }, hide: ['memo', 'seo.secret'] } },
    Writer: { read: { where: { isListed: { eq: true } }, fields: ['name'] } },
  },
};
const withHistory = (policy) => ({ ...policy, branches: { main: ['read', 'history'] } });
const DESK = withHistory({
  name: 'desk',
  who: { claim: 'isStaff', has: true },
  classes: { Story: { read: { where: { desk: { eq: { $claim: 'desk' } } } } } },
});
const HOME = { isStaff: true, desk: 'home' };

async function create(policies, documents = DOCUMENTS) {
  const varve = await open({ data: temporaryFolder(), indexes: { minDocuments: 0 } });
  onTestFinished(() => varve.close());
  const database = await varve.createDatabase('news', { classes: CLASSES, documents });
  await database.rules.set(policies);
  const as = (claims = {}) => database.as({ name: 'ida', claims });
  async function ask(query, claims?, variables?) {
    const { data, errors } = await as(claims).graphql(query, variables);
    return errors ? errors[0].message : data;
  }
  return { database, as, ask };
}

describe('a state', () => {
  test('has no hidden document, field or link', async () => {
    const { ask } = await create([PUBLIC]);
    expect(await ask('{ Story { n by { name } sources { n } seo { slug } } }')).toEqual({
      Story: [
        { n: 1, by: { name: 'ann' }, sources: [{ n: 3 }], seo: [{ slug: 'one' }] },
        { n: 3, by: null, sources: [], seo: [] },
      ],
    });
    const text = JSON.stringify(await ask('{ _documents _classes Seo { _id _json } }'));
    expect(text).toContain('one');
    expect(text).not.toMatch(/xyzzy|secret|memo|wage|bob|Agency|Pass|Story\/[24]/);
  });

  test('has an empty List where one is hidden', async () => {
    const story = { read: { hide: ['sources'] } };
    const { as } = await create([{ ...PUBLIC, classes: { Story: story } }, DESK]);
    expect((await as(HOME).get('Story/1')).sources).toEqual(['Story/2', 'Story/3']);
    expect((await as({ ...HOME, desk: 'sport' }).get('Story/1')).sources).toEqual([]);
  });

  test('blames a rename for no value', async () => {
    const open = withHistory({ ...PUBLIC, classes: { Story: { read: {} } } });
    const { ask, database } = await create([open]);
    const operations = [
      { '@type': 'MoveClassProperty', class: 'Story', from: 'memo', to: 'note' },
      {
        '@type': 'CreateClassProperty',
        class: 'Story',
        property: 'lang',
        type: STRING,
        default: 'en',
      },
    ];
    await database.migrate(operations, { message: 'Migrate' });
    const { Story } = await ask('{ Story(limit: 1) { _blame { field commit { message } } } }');
    const migrated = Story[0]._blame.filter(({ commit }) => commit.message === 'Migrate');
    expect(migrated.map(({ field }) => field)).toEqual(['lang']);
  });

  test('is filtered, sorted and counted by what is in view', async () => {
    const { ask } = await create([PUBLIC, DESK]);
    const query = `{
      memos: Story(filter: { memo: { startsWith: "memo" } }) { n }
      none: Story(filter: { memo: { isNull: true } }) { n }
      sorted: Story(orderBy: { memo: DESC }, limit: 2) { n }
      byBob: _count(Story: { by: { _id: "Writer/bob" } })
      third: _count(Story: { memo: { eq: "memo 3" } })
      all: _count(Story: {})
    }`;
    expect(await ask(query, HOME)).toEqual({
      memos: [{ n: 1 }, { n: 2 }],
      none: [{ n: 3 }],
      sorted: [{ n: 2 }, { n: 1 }],
      byBob: 0,
      third: 0,
      all: 3,
    });
  });

  test('a rule may read a closed class, by a backlink', async () => {
    const where = { _story_of_Pass: { someHave: { holder: { eq: { $user: 'name' } } } } };
    const passes = [
      { '@type': 'Pass', holder: 'ida', story: 'Story/4' },
      { '@type': 'Pass', holder: 'joe', story: 'Story/2' },
    ];
    const policy = withHistory({ ...PUBLIC, classes: { Story: { read: { where } } } });
    const { ask, database } = await create([policy]);
    await database.insert(passes, { message: 'Admit' });
    expect(await ask('{ Story { n _history { change } } _log(limit: 1) { message } }')).toEqual({
      Story: [{ n: 4, _history: [{ change: 'CREATED' }] }],
      _log: [{ message: 'Admit' }],
    });
  });

  test('a rule that names a renamed field opens nothing', async () => {
    const { ask, database } = await create([PUBLIC]);
    await database.migrate([
      { '@type': 'MoveClassProperty', class: 'Story', from: 'memo', to: 'remark' },
    ]);
    expect(await ask('{ _documents }')).toEqual({
      _documents: [{ '@id': 'Writer/ann', '@type': 'Writer', name: 'ann' }],
    });
  });

  test('pages under two rules are those of their union', async () => {
    const random = await fc.sample(
      fc.tuple(fc.constantFrom('home', 'sport', 'arts'), fc.boolean()),
      400,
    );
    const stories = random.map(([desk, isOut], n) => story(n, desk, isOut));
    const { ask, database } = await create([PUBLIC, DESK], [writer('ann', true), ...stories]);
    const union = { _or: [{ isOut: { eq: true } }, { desk: { eq: 'home' } }] };
    const query = `query ($filter: Story_Filter, $sort: [Story_Ordering!], $offset: Int, $limit: Int) {
      Story(filter: $filter, sort: $sort, offset: $offset, limit: $limit) { n }
      Story_connection(filter: $filter, sort: $sort, last: $limit) { totalCount edges { node { n } } }
    }`;
    const pages = fc.record({
      sort: fc.subarray([{ desk: 'DESC' }, { isOut: 'ASC' }, { n: 'DESC' }]),
      offset: fc.nat(300),
      limit: fc.integer({ min: 1, max: 120 }),
    });
    const property = fc.asyncProperty(pages, async (page) => {
      const { data } = await database.graphql(query, { ...page, filter: union });
      expect(await ask(query, HOME, page)).toEqual(data);
    });
    await fc.assert(property, { numRuns: 25 });
  });
});

test('the schema is valid, and has only what is open', async () => {
  const { ask } = await create([PUBLIC]);
  const schema = buildClientSchema(await ask(getIntrospectionQuery()));
  expect(validateSchema(schema)).toEqual([]);
  const typeOf = (name, field) => String(schema.getType(name).getFields()[field].type);
  expect([typeOf('Story', 'by'), typeOf('Story', 'desk')]).toEqual(['Party', 'String!']);
  expect(printSchema(schema)).not.toMatch(
    /secret|memo|wage|Agency|\bPass\b|_history|_log|_woql|_at\(/,
  );
});

describe('the past', () => {
  async function createEdited() {
    const made = await create([withHistory(PUBLIC)]);
    const edit = (id, set, message) => made.database.update(id, { set }, { message });
    await edit('Story/1', { desk: 'front' }, 'Move');
    await edit('Story/1', { memo: 'call her' }, 'Hidden field');
    await edit('Writer/ann', { isListed: false }, 'Unlist');
    await edit('Story/2', { desk: 'arts' }, 'Hidden story');
    return made;
  }

  test('has only the commits that changed something in view', async () => {
    const { ask, as, database } = await createEdited();
    const answer = await ask(`{
      _log(limit: 2) { message }
      _head { identifier message parent { message } }
      _at(ref: "main~1") { Writer { name } }
    }`);
    const { id } = await database.head();
    expect(answer).toEqual({
      _log: [{ message: 'Unlist' }, { message: 'Move' }],
      _head: { identifier: id, message: 'Unlist', parent: { message: 'Move' } },
      _at: { Writer: [{ name: 'ann' }] },
    });
    expect(await as().head()).toMatchObject({ id, message: 'Unlist' });
    expect([await as().version('Story/1'), await as().version('Story/2')]).toEqual([3, 0]);
  });

  test('a document changes when the target of its link leaves the view', async () => {
    const { ask } = await createEdited();
    const { _head, Story_by_id } = await ask(`{
      _head { changes { change fields { path } } }
      Story_by_id(id: "Story/1") {
        _history(limit: 2) { commit { message } document { desk by { name } } }
        _blame { field commit { message } }
      }
    }`);
    expect(_head.changes).toEqual([
      { change: 'UPDATED', fields: [{ path: ['by'] }] },
      { change: 'DELETED', fields: [{ path: ['name'] }] },
    ]);
    expect(Story_by_id._history).toEqual([
      { commit: { message: 'Unlist' }, document: { desk: 'front', by: null } },
      { commit: { message: 'Move' }, document: { desk: 'front', by: { name: 'ann' } } },
    ]);
    expect(Story_by_id._blame).toContainEqual({ field: 'desk', commit: { message: 'Move' } });
  });

  test('is seen only under the policies that give history', async () => {
    const { ask, database } = await create([PUBLIC, DESK]);
    await database.update('Story/1', { set: { memo: 'new' } });
    expect(await ask('{ Story { n } _at(ref: "main~1") { Story { n } } }', HOME)).toEqual({
      Story: [{ n: 1 }, { n: 2 }, { n: 3 }],
      _at: { Story: [{ n: 1 }, { n: 2 }] },
    });
    expect(await ask('{ _head { message } }')).toMatch(/commit_read_access/);
  });

  test('does not lead into a closed branch, even one that was merged', async () => {
    const { ask, database } = await create([withHistory(PUBLIC)]);
    const side = await database.createBranch('side');
    const { commit } = await side.update('Story/1', { set: { desk: 'x' } }, { message: 'Aside' });
    await database.update('Story/3', { set: { desk: 'y' } }, { message: 'Ahead' });
    await database.merge('side', { message: 'Join' });
    for (const ref of ['side', commit.id, `${commit.id}~1`]) {
      expect(await ask(`{ _at(ref: "${ref}") { Story { n } } }`)).toMatch(/^There is no branch/);
    }
    const answer = await ask(
      '{ _head { parents { message } } Story { _blame { commit { message } } } }',
    );
    expect(answer._head.parents).toEqual([{ message: 'Ahead' }]);
    expect(JSON.stringify(answer)).not.toContain('Aside');
  });
});
