import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { printCanonical } from '../../src/json/print.ts';
import { fromBuffer } from '../../src/store/bytes.ts';
import { hashOf } from '../../src/store/hash.ts';
import { Quarantine } from '../../src/sync/pack/quarantine.ts';
import { EMPTY_ROOT } from '../../src/tree/tree.ts';
import { snapshotOf } from '../support/stored.ts';
import { keyed, LAKE, lake, openDatabase, openService, optional } from '../versioning/fixtures.ts';
import { bundleOf, failure, framesOf, kindOf, lakes, packOf, stateOf } from './fixtures.ts';
import { Forge, lakeEntry } from './forge.ts';

const METADATA = { unique: [['area']], varve: { fields: { area: { min: 0 } } } };
const CLASSES = [
  { ...LAKE, note: optional('xsd:string'), '@metadata': METADATA },
  keyed('River', 'name', { into: 'Lake' }),
];
const [A, B] = [lakeEntry('a'), lakeEntry('b')];
const river = { key: 'River/r', value: '{".name":"r",">into":"Lake/a","@type":"River"}' };
const LONG = `"${'x'.repeat(2000)}"`;
const noted = (note) => ({ key: A.key, value: `{".name":"a",".note":${note},"@type":"Lake"}` });

const leaf =
  (...entries) =>
  (forge) => ({ instance: forge.node(0, entries).hash });
const above = (forge, ...children) => ({ instance: forge.node(1, children).hash });
const rawEntry = (hash, key = A.key) => ({
  key,
  value: `${fromBuffer(Buffer.from(hash, 'hex'))}\x01`,
});

/** Each gives the fields of a commit on top of a database with the classes and no documents. */
const FORGERIES = {
  'keys out of order': [leaf(B, A), /out of order/],
  'a key twice': [leaf(A, A), /out of order/],
  'a key that is not UTF-8': [leaf({ ...A, key: 'Lake/\xff' }), /not UTF-8/],
  'a cut where there is none': [
    (forge) => above(forge, forge.node(0, [A]).entry, forge.node(0, [B]).entry),
    /not in canonical form/,
  ],
  'no cut where there is one': [
    leaf(...Array.from({ length: 400 }, (_, at) => lakeEntry(`n${1000 + at}`))),
    /not in canonical form/,
  ],
  'a root with one child': [(forge) => above(forge, forge.node(0, [A]).entry), /canonical form/],
  'a key that is not compressed': [
    (forge) => {
      const plain = ({ key, value }) =>
        `\0${String.fromCharCode(key.length)}${key}${String.fromCharCode(value.length)}${value}`;
      return { instance: forge.object(`N\0${plain(A)}${plain(B)}`) };
    },
    /not in canonical form/,
  ],
  'a node that stops halfway': [
    (forge) => ({ instance: forge.object('N\0\0\x09Lak') }),
    /malformed/,
  ],
  'a value in place of a node': [(forge) => ({ instance: forge.object('V"a"') }), /malformed/],
  'a missing node': [(forge) => above(forge, rawEntry(hashOf('none'))), /is missing/],
  'a vast tree of empty leaves': [
    (forge) => {
      let hash = EMPTY_ROOT;
      for (let level = 1; level < 40; level++) {
        hash = forge.node(level, Array(20).fill(rawEntry(hash))).hash;
      }
      return { instance: hash };
    },
    /malformed/,
  ],
  'a vast tree of one leaf': [
    (forge) => {
      let { hash } = forge.node(0, [A]);
      for (let level = 1; level < 40; level++) {
        hash = forge.node(level, Array(20).fill(rawEntry(hash))).hash;
      }
      return { instance: hash };
    },
    /out of order/,
  ],
  'a body that is not JSON': [leaf({ ...A, value: '{".name":' }), /not stored as JSON/],
  'a body with spaces': [leaf({ ...A, value: A.value.replace(',', ', ') }), /canonical form/],
  'a body with unsorted keys': [
    leaf({ ...A, value: '{"@type":"Lake",".name":"a"}' }),
    /canonical form/,
  ],
  'a number in another spelling': [
    leaf({ ...A, value: '{".depth":1.0,".name":"a","@type":"Lake"}' }),
    /canonical form/,
  ],
  'a long text kept in line': [leaf(noted(LONG)), /canonical form/],
  'a short text kept out of line': [
    (forge) => leaf(noted(forge.pointer('"x"')))(forge),
    /canonical form/,
  ],
  'a missing value': [leaf(noted(`\0${hashOf('none')}`)), /is missing/],
  'a pointer that is no hash': [leaf(noted('\0zz')), /pointer is malformed/],
  'a pointer to a node': [
    (forge) => leaf(noted(`\0${forge.node(0, [B]).hash}`))(forge),
    /is not a value/,
  ],
  'pointers that stand for terabytes': [
    (forge) => {
      let pointer = forge.pointer(LONG);
      for (let depth = 0; depth < 8; depth++)
        pointer = forge.pointer(`[${Array(30).fill(pointer)}]`);
      return leaf(noted(pointer))(forge);
    },
    /a value passes/,
  ],
  'an endless chain of pointers': [
    (forge) => {
      let pointer = forge.pointer(LONG);
      for (let depth = 0; depth < 1100; depth++) pointer = forge.pointer(pointer);
      return leaf(noted(pointer))(forge);
    },
    /nests too deeply/,
  ],
  'a pointer in place of a key': [
    (forge) => leaf(noted(`{${forge.pointer(LONG)}:1}`))(forge),
    /not stored as JSON/,
  ],
  'a pointer inside a text': [
    (forge) => leaf(noted(`"\\${forge.pointer(LONG)}`))(forge),
    /not stored as JSON/,
  ],
  'a part with spaces': [
    (forge) => leaf(noted(forge.pointer(` ${LONG}`)))(forge),
    /canonical form/,
  ],
  'parts that are too deep together': [
    (forge) => {
      const nest = (inner) => forge.pointer('['.repeat(600) + inner + ']'.repeat(600));
      return leaf(noted(nest(nest('1'))))(forge);
    },
    /nests too deeply/,
  ],
  'no parent': [() => ({ parents: [] }), /no valid parents/],
  'an unknown parent': [() => ({ parents: [hashOf('none')] }), /without its ancestor/],
  'an unknown head in mergedFrom': [() => ({ mergedFrom: [hashOf('x')] }), /without its ancestor/],
  'a time that is no whole number': [() => ({ time: 1.5 }), /no valid time/],
  'a field of its own': [() => ({ depth: 7 }), /not in canonical form/],
  'a later version': [() => ({ version: 2 }), /newer Varve/],
};

const INVALID = {
  'a body that is no object': [leaf({ ...A, value: '7' }), /an object with a @type/],
  'an unknown class': [leaf({ key: 'Sea/a', value: '{"@type":"Sea"}' }), /Sea/],
  'a value of the wrong type': [leaf(lakeEntry('a', { '.depth': 'deep' })), /deep/],
  'an unsorted set': [leaf(lakeEntry('a', { '.fish': ['pike', 'carp'] })), /stored as/],
  'an id that its key does not give': [leaf({ ...A, key: B.key }), /the id that its key gives/],
  'a link to nothing': [leaf(river), /does not exist/],
  'a clash of unique values': [
    leaf(lakeEntry('a', { '.area': 1 }), lakeEntry('b', { '.area': 1 })),
    /must be unique/,
  ],
  'a value below its minimum': [leaf(lakeEntry('a', { '.area': -1 })), /at least 0/],
  'a definition that is none': [
    (forge) => ({ schema: forge.node(0, [{ key: 'Lake', value: '[]' }]).hash }),
    /an object/,
  ],
};

async function expectRefused(lab, pack, refusal) {
  const before = await stateOf(lab);
  await expect(lab.database.transfer.receive([pack])).rejects.toMatchObject(refusal);
  await expect(lab.database.sync.unbundle([pack])).rejects.toMatchObject(refusal);
  expect(await stateOf(lab)).toEqual(before);
}

describe('a pack with right hashes', () => {
  test('is taken if it is what a write would have made', async () => {
    const [lab, twin] = [await openDatabase(CLASSES), await openDatabase(CLASSES)];
    const forge = new Forge();
    const layers = leaf(noted(forge.pointer(LONG)), B, river)(forge);
    const head = forge.commit(await lab.database.resolve('main'), layers);
    await lab.database.transfer.receive([await forge.pack(head)]);

    const documents = [lake('a', { note: JSON.parse(LONG) }), lake('b')];
    const written = await twin.put('main', ...documents, {
      '@type': 'River',
      name: 'r',
      into: 'Lake/a',
    });
    expect(await lab.database.resolve('main')).toMatchObject({
      id: head.id,
      instance: written.instance,
    });
  });

  test('may break a constraint if it is a copy of what an earlier release stored', async () => {
    const [source, copy] = [await openDatabase(CLASSES), await openDatabase([])];
    const { schema } = await snapshotOf(source.database, 'main');
    const forge = new Forge();
    const definitions = [...schema.definitions].map(([key, form]) => ({
      key,
      value: printCanonical(form),
    }));
    const head = forge.commit(await copy.database.resolve('main'), {
      schema: forge.node(0, definitions).hash,
      ...leaf(lakeEntry('a', { '.area': -1 }))(forge),
    });
    await copy.database.transfer.receive([await forge.pack(head)]);
    expect(await copy.head('main')).toBe(head.id);
  });

  test('has a value that documents and commits share read only a few times', async () => {
    const note = 'x'.repeat(20_000);
    const noting = (prefix, count) =>
      Array.from({ length: count }, (_, at) => lake(`${prefix}${at}`, { note }));
    const source = await openDatabase(CLASSES, noting('a', 1000));
    // More commits than one transaction stores.
    for (let at = 0; at < 140; at++) await source.put('main', ...noting(`b${at}-`, 1));
    const [lab, bundle] = [await openDatabase(), await bundleOf(source)];
    const reads = vi.spyOn(Quarantine.prototype, 'getObject');
    onTestFinished(() => reads.mockRestore());
    await lab.database.sync.unbundle([bundle]);

    const shared = hashOf(`V"${note}"`);
    expect(reads.mock.calls.filter(([hash]) => hash === shared)).toHaveLength(4);
    expect(await lab.contents(await source.head('main'))).toEqual(await source.contents('main'));
  });

  test.each([
    ['is malformed', FORGERIES, 'BAD_INPUT'],
    ['breaks its schema', INVALID, 'SCHEMA_VIOLATION'],
  ])('is refused if it %s', async (_, forgeries, code) => {
    const lab = await openDatabase(CLASSES);
    const parent = await lab.database.resolve('main');
    for (const [name, [fields, message]] of Object.entries(forgeries)) {
      const forge = new Forge();
      const pack = await forge.pack(forge.commit(parent, fields(forge)));
      await expectRefused(lab, pack, failure(code, message)).catch((cause) => {
        throw new Error(`With ${name}: ${cause.message}`, { cause });
      });
    }
  });

  test('is refused if an inner node has a wrong count or last key', async () => {
    const source = await openDatabase([LAKE], lakes(300));
    const head = await source.database.resolve('main');
    const { tree } = (await snapshotOf(source.database, 'main')).source.layer;
    const [root] = await tree.nodes.load([tree.root]);
    const [first, ...rest] = root.entries();
    const wrongs = [rawEntry(root.child(0), first.key), { ...first, key: `${first.key}0` }];
    for (const wrong of wrongs) {
      const forge = new Forge();
      const commit = forge.commit(head, above(forge, wrong, ...rest));
      await expectRefused(source, await forge.pack(commit), failure('BAD_INPUT', /canonical form/));
    }
  });

  test('is refused if a commit under a valid head is not valid', async () => {
    const lab = await openDatabase(CLASSES);
    const forge = new Forge();
    const broken = forge.commit(await lab.database.resolve('main'), leaf(river)(forge));
    const mended = forge.commit(broken, leaf(A, river)(forge));
    await expectRefused(lab, await forge.pack(mended), failure('SCHEMA_VIOLATION', broken.id));
  });

  test('is refused if it takes away what unchanged documents need', async () => {
    const documents = [lake('a'), { '@type': 'River', name: 'r', into: 'Lake/a' }];
    const lab = await openDatabase(CLASSES, documents);
    const head = await lab.database.resolve('main');
    for (const fields of [leaf(river), () => ({ schema: EMPTY_ROOT })]) {
      const forge = new Forge();
      const pack = await forge.pack(forge.commit(head, fields(forge)));
      await expectRefused(lab, pack, { code: 'SCHEMA_VIOLATION' });
    }
  });

  test('is refused if its record or its manifest is wrong', async () => {
    const lab = await openDatabase(CLASSES);
    const parent = await lab.database.resolve('main');
    const cases = [
      [(record) => ` ${printCanonical(record)}`, {}, /not in canonical form/],
      [() => '{', {}, /is not JSON/],
      [printCanonical, { commits: 2 }, /announces 2/],
      [printCanonical, { tags: [{ name: 'v1', commit: hashOf('none') }] }, /does not hold it/],
      [printCanonical, { branches: [{ name: 'origin//main', commit: parent.id }] }, /manifest/],
      [printCanonical, { branches: [{ name: 'proposal/1', commit: parent.id }] }, /manifest/],
    ];
    for (const [print, manifest, message] of cases) {
      const forge = new Forge();
      const pack = await forge.pack(forge.commit(parent, {}, print), manifest);
      await expectRefused(lab, pack, failure('BAD_INPUT', message));
    }
  });

  test("is refused as a push if its branch would hide a remote's", async () => {
    const lab = await openDatabase(CLASSES);
    await lab.database.sync.addRemote('origin', 'admin/other');
    const forge = new Forge();
    const head = forge.commit(await lab.database.resolve('main'));
    const pack = await forge.pack(head, { branches: [{ name: 'origin/main', commit: head.id }] });
    const before = await stateOf(lab);
    await expect(lab.database.transfer.receive([pack])).rejects.toMatchObject(
      failure('BAD_INPUT', /a branch of the remote "origin"/),
    );
    expect(await stateOf(lab)).toEqual(before);

    await lab.database.sync.unbundle([pack]);
    expect(await lab.head('bundle/origin/main')).toBe(head.id);
    await expect(lab.head('origin/main')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  });

  test("gets nothing from knowing the hashes of another database's nodes and commits", async () => {
    const service = await openService();
    const secret = await openDatabase(CLASSES, [lake('Secret')], service);
    const lab = await openDatabase(CLASSES, [], service);
    const { id, instance } = await secret.database.resolve('main');
    await secret.contents('main');

    const forge = new Forge();
    const pack = await forge.pack(forge.commit(await lab.database.resolve('main'), { instance }));
    await expectRefused(lab, pack, failure('BAD_INPUT', /is missing/));
    await expectRefused(lab, await new Forge().pack({ id }), failure('BAD_INPUT', /not hold it/));
    expect(await lab.database.transfer.has([id])).toEqual([]);
  });

  test('is refused if any one of its frames is left out', async () => {
    const source = await openDatabase(CLASSES, lakes(200));
    await source.set('main', 'Lake/L7', { note: 'x'.repeat(5000) });
    const frames = await framesOf(await bundleOf(source));
    expect(new Set(frames.map(kindOf))).toEqual(new Set('MNVC'));
    const lab = await openDatabase();
    const before = await stateOf(lab);
    for (const [at] of frames.entries()) {
      const pack = await packOf(frames.toSpliced(at, 1));
      await expect(lab.database.sync.unbundle([pack])).rejects.toMatchObject({ code: 'BAD_INPUT' });
    }
    expect(await stateOf(lab)).toEqual(before);
  });
});
