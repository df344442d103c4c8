import { describe, expect, test } from 'vitest';
import { classOf, iri, keyed, optional, ORCHARD, pluck, typed, useServer } from './fixtures.ts';

const open = useServer();

const setAge = async (db, name, age) =>
  (await db.post(`mutation { updateTree(id: "Tree/${name}", set: {age: ${age}}) { age } }`))
    .extensions.commit;
const setSchema = (db, classes) =>
  db.data('mutation ($classes: [JSONValue!]!) { _setSchema(classes: $classes) }', { classes });

async function branchOf(db) {
  await db.data('mutation { _createBranch(name: "side") { name } }');
  return db.at('local/branch/side');
}

const merge = async (db, args = '') =>
  (
    await db.data(`mutation { _merge(from: "side", ${args}) {
      status  commit { message parents { identifier } }  changes { documentId }
      conflicts { documentId graph path kind base ours theirs }  violations { documentId path message }
    } }`)
  )._merge;

describe('the past', () => {
  test('links resolve at the same commit, and ids name it', async () => {
    const db = await open();
    await db.data(
      'mutation { updateTree(id: "Tree/birch", set: {age: 13}) { age } updatePlot(id: "Plot/north", set: {neighbour: null}) { name } }',
    );
    const { now, _at, first, none } = await db.data(`{
      now: Tree_by_id(id: "Tree/birch") { ...Tree _history { version change patch document { ...Tree } } }
      _at(ref: "main~1") { Tree_by_id(id: "Tree/birch") { ...Tree } }
      first: Tree_by_id(id: "Tree/birch", version: 1) { ...Tree }
      none: Tree_by_id(id: "Tree/birch", version: 3) { age }
    }
    fragment Tree on Tree { id _version age plot { neighbour { name } } }`);
    expect(now).toMatchObject({ _version: 2, age: 13, plot: { neighbour: null } });
    expect(first).toMatchObject({ _version: 1, age: 12, plot: { neighbour: { name: 'south' } } });
    expect([_at.Tree_by_id, now._history[1].document, none]).toEqual([first, first, null]);
    expect(now._history[0]).toMatchObject({
      version: 2,
      change: 'UPDATED',
      patch: { age: { '@before': 12, '@after': 13 } },
    });
    expect(new Set([now.id, first.id, now._history[0].document.id]).size).toBe(3);
    expect(await db.data(`{ node(id: "${first.id}") { id ... on Tree { age } } }`)).toEqual({
      node: { id: first.id, age: 12 },
    });
  });

  test('_at finds a commit by time', async () => {
    const db = await open();
    await setAge(db, 'alder', 4);
    const { _head } = await db.data('{ _head { identifier time } }');
    await setAge(db, 'alder', 5);
    expect(
      await db.data(`{
        then: _at(time: "${_head.time}") { _head { identifier } Tree(limit: 1) { age } }
        before: _at(time: "1999-01-01T00:00:00Z") { Tree { age } }
      }`),
    ).toEqual({
      then: { _head: { identifier: _head.identifier }, Tree: [{ age: 4 }] },
      before: { Tree: [] },
    });
    expect((await db.error('{ _at(time: "noon") { _classes } }')).code).toBe('BAD_INPUT');
    expect((await db.error('{ _at(ref: "nowhere") { _classes } }')).code).toBe('NOT_FOUND');
  });

  test('a document that does not fit the types of today points to its own endpoint', async () => {
    const db = await open(
      [keyed('Jar', { name: 'xsd:string', size: 'xsd:string' })],
      typed('Jar', { name: 'a', size: 'big' }, { name: 'b', size: 'small' }),
    );
    await db.data(
      'mutation ($c: [JSONValue!]!) { deleteManyJar(all: true) _setSchema(classes: $c) }',
      {
        c: [keyed('Jar', { name: 'xsd:string', size: optional('xsd:int'), lid: 'xsd:boolean' })],
      },
    );
    expect(await db.data('{ _at(ref: "main~1") { Jar { name } } }')).toEqual({
      _at: { Jar: [{ name: 'a' }, { name: 'b' }] },
    });
    for (const field of ['size', 'lid']) {
      const { message } = await db.error(`{ _at(ref: "main~1") { Jar { ${field} } } }`);
      const past = db.at(/local\/commit\/\w+$/.exec(message)[0]);
      expect(pluck((await past.data('{ Jar { size } }')).Jar, 'size')).toEqual(['big', 'small']);
    }
  });

  test('a deleted document has a history', async () => {
    const db = await open();
    await db.data(
      'mutation { deleteTree(id: "Tree/damson") _commit(message: "Fell") { message } }',
    );
    const { _history } = await db.data(
      '{ _history(id: "Tree/damson") { version change document commit { message } } }',
    );
    expect(_history).toMatchObject([
      { version: 2, change: 'DELETED', document: null, commit: { message: 'Fell' } },
      { version: 1, change: 'CREATED', document: { age: 40 } },
    ]);
  });
});

describe('branches', () => {
  test('are created, compared, merged and deleted', async () => {
    const db = await open();
    const base = await setAge(db, 'cedar', 4);
    const side = await branchOf(db);
    const [theirs, ours] = [await setAge(side, 'alder', 7), await setAge(db, 'birch', 13)];
    expect(
      await db.data(`{
        _branches { name head { identifier } aheadBehind(of: "main") { ahead behind } }
        _mergeBase(a: "main", b: "side") { identifier }
        _log(ref: "side", limit: 2) { identifier }
        _diff(from: "main", to: "side", fromMergeBase: true) { documentId graph type change fields { path before after } }
        both: _diff(from: "main", to: "side", type: "Tree", offset: 1) { documentId }
      }`),
    ).toEqual({
      _branches: [
        { name: 'main', head: { identifier: ours }, aheadBehind: { ahead: 0, behind: 0 } },
        { name: 'side', head: { identifier: theirs }, aheadBehind: { ahead: 1, behind: 1 } },
      ],
      _mergeBase: { identifier: base },
      _log: [{ identifier: theirs }, { identifier: base }],
      _diff: [
        {
          documentId: iri('Tree/alder'),
          graph: 'INSTANCE',
          type: 'Tree',
          change: 'UPDATED',
          fields: [{ path: ['age'], before: 3, after: 7 }],
        },
      ],
      both: [{ documentId: iri('Tree/birch') }],
    });

    const changes = [{ documentId: iri('Tree/alder') }];
    expect(await merge(db, 'dryRun: true')).toMatchObject({
      status: 'MERGED',
      commit: null,
      changes,
    });
    expect(
      (await db.error(`mutation { _merge(from: "side", ifHead: "${base}") { status } }`)).code,
    ).toBe('HEAD_MOVED');
    const response = await db.post(
      'mutation { _merge(from: "side") { commit { identifier parents { identifier } } } }',
    );
    const { identifier, parents } = response.data._merge.commit;
    expect(pluck(parents, 'identifier')).toEqual([ours, theirs]);
    expect(response.extensions.commit).toBe(identifier);
    expect(response.headers.get('TerminusDB-Data-Version')).toBe(`branch:${identifier}`);
    expect((await merge(db)).status).toBe('UP_TO_DATE');
    expect(await side.data('mutation { _deleteBranch(name: "side") }')).toEqual({
      _deleteBranch: true,
    });
    expect((await side.post('{ _classes }')).status).toBe(403);
  });

  test('conflicts are data, and resolutions settle them', async () => {
    const db = await open();
    const side = await branchOf(db);
    for (const name of ['alder', 'birch'])
      await Promise.all([setAge(db, name, 1), setAge(side, name, 2)]);
    const { status, conflicts } = await merge(db);
    expect([status, conflicts.length]).toEqual(['CONFLICT', 2]);
    expect(conflicts[0]).toEqual({
      documentId: iri('Tree/alder'),
      graph: 'INSTANCE',
      path: ['age'],
      kind: 'BOTH_CHANGED',
      base: 3,
      ours: 1,
      theirs: 2,
    });
    await merge(
      db,
      'prefer: THEIRS, resolutions: [{documentId: "Tree/alder", path: ["age"], value: 9}]',
    );
    expect(pluck((await db.data('{ Tree(limit: 2) { age } }')).Tree, 'age')).toEqual([9, 2]);
  });

  test.each([
    ['OURS', ['alder', 'damson']],
    ['THEIRS', ['birch', 'damson']],
  ])('delete against edit is two conflicts, settled with %s', async (take, left) => {
    const db = await open();
    const side = await branchOf(db);
    const change = (on, deleted, edited) =>
      on.data(
        `mutation { _deleteDocuments(ids: ["Tree/${deleted}", "Tree/cedar"]) updateTree(id: "Tree/${edited}", set: {age: 1}) { age } }`,
      );
    await Promise.all([change(side, 'alder', 'birch'), change(db, 'birch', 'alder')]);
    expect((await merge(db)).conflicts).toMatchObject([
      { kind: 'DELETED_BY_THEIRS', path: [] },
      { kind: 'DELETED_BY_OURS', path: [] },
    ]);
    await merge(
      db,
      `resolutions: [{documentId: "Tree/alder", take: ${take}}, {documentId: "Tree/birch", take: ${take}, value: null}]`,
    );
    expect(pluck((await db.data('{ Tree { name } }')).Tree)).toEqual(left);
  });

  test('two valid branches cannot merge into clashing unique values', async () => {
    const db = await open([
      classOf('Berth', { sign: 'xsd:string', '@metadata': { unique: [['sign']] } }),
    ]);
    for (const on of [await branchOf(db), db])
      await on.data('mutation { createManyBerth(input: [{sign: "N7"}, {sign: "N8"}]) { sign } }');
    const { status, violations } = await merge(db);
    expect(status).toBe('INVALID');
    expect(
      violations.map(({ message }) => /N\d/.exec(message.split(':').at(-1))?.[0]).sort(),
    ).toEqual(['N7', 'N8']);
  });

  test('nor into a link to a deleted document', async () => {
    const db = await open(
      [keyed('Bin', { name: 'xsd:string' }), keyed('Nut', { name: 'xsd:string', bin: 'Bin' })],
      typed('Bin', { name: 'b' }),
    );
    await (await branchOf(db)).data('mutation { deleteBin(id: "Bin/b") }');
    await db.data('mutation { createNut(input: {name: "n", bin: "Bin/b"}) { name } }');
    expect(await merge(db)).toMatchObject({
      status: 'INVALID',
      violations: [{ documentId: iri('Nut/n'), path: ['bin'] }],
    });
  });

  test('schema against schema is a conflict on the property', async () => {
    const crate = (fields) => [...ORCHARD, classOf('Crate', fields)];
    const db = await open(crate({ size: 'xsd:int' }));
    await setSchema(await branchOf(db), crate({}));
    await setSchema(db, crate({ size: 'xsd:string' }));
    expect((await merge(db)).conflicts).toMatchObject([
      { documentId: 'terminusdb:///schema#Crate', graph: 'SCHEMA', path: ['size'] },
    ]);
  });
});
