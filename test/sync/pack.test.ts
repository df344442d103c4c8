import { randomBytes } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VarveError } from '../../src/common/errors.ts';
import { parseJson } from '../../src/json/parse.ts';
import { printCanonical } from '../../src/json/print.ts';
import { fromBuffer, toBuffer } from '../../src/store/bytes.ts';
import { hashOf } from '../../src/store/hash.ts';
import { readBlocks, writeBlocks } from '../../src/sync/pack/blocks.ts';
import { inspectPack } from '../../src/sync/pack/manifest.ts';
import { encodeEntries, isWellFormed, Node } from '../../src/tree/node.ts';
import { LAKE, lake, openDatabase, openService, optional } from '../versioning/fixtures.ts';
import {
  bundleOf,
  cloneOf,
  expectSameHistory,
  failure,
  framesOf,
  kindOf,
  lakes,
  packOf,
  stateOf,
  unpaddedPackOf,
} from './fixtures.ts';

const CLASSES = [{ ...LAKE, notes: optional('sys:JSON'), feeds: optional('Lake') }];
const long = (letter) => letter.repeat(3000);

async function openSample(service?) {
  const lab = await openDatabase(
    CLASSES,
    lakes(120, (depth) => ({ depth })),
    service,
  );
  await lab.branch('survey');
  await lab.set('survey', 'Lake/L7', { notes: { a: long('a'), b: [1.5, 'é'] }, feeds: 'Lake/L8' });
  await lab.remove('main', 'Lake/L9');
  await lab.merge('survey');
  await lab.database.createTag('v1', 'main');
  return lab;
}

describe('blocks', () => {
  test('give back their frames, however the bytes are cut on the way', async () => {
    const frames = fc.array(fc.uint8Array({ minLength: 1 }).map(Buffer.from));
    const property = fc.asyncProperty(
      frames,
      fc.integer({ min: 1, max: 40 }),
      async (sent, size) => {
        const pack = await packOf(sent);
        const chunks = [];
        for (let at = 0; at < pack.length; at += size) chunks.push(pack.subarray(at, at + size));
        const got = [];
        for await (const block of readBlocks(chunks, Infinity)) got.push(...block.frames);
        expect(got).toEqual(sent);
      },
    );
    await fc.assert(property);
  });

  test('are made only as they are taken', async () => {
    let made = 0;
    function* endless() {
      for (; ; made++) yield [randomBytes(100_000)];
    }
    const blocks = writeBlocks(endless());
    await blocks.next();
    await blocks.return(undefined);
    expect(made).toBeLessThan(4);
  });

  test('cannot be dropped or swapped', async () => {
    const blocks = [];
    for await (const block of writeBlocks([[1, 2, 3].map((n) => Buffer.alloc(300_000, n))])) {
      blocks.push(block);
    }
    const [a, b, c, d] = blocks;
    expect(await framesOf(Buffer.concat([a, b, c, d]))).toHaveLength(3);
    for (const wrong of [
      [a, c, d],
      [a, c, b, d],
    ]) {
      await expect(framesOf(Buffer.concat(wrong))).rejects.toThrow(/is damaged/);
    }
  });

  test.each([
    ['long', Array(5).fill(Buffer.alloc(8_000_000))],
    ['tiny', Array(20_000).fill(Buffer.from('V1'))],
  ])(
    'of %s frames that compress too well are refused, unless they are padded',
    async (_, frames) => {
      await expect(framesOf(await unpaddedPackOf(frames))).rejects.toThrow('more than 200 times');
      const padded = await packOf(frames);
      expect(padded.length).toBeLessThan(210_000);
      const read = await framesOf(padded);
      expect(read.filter((frame) => frame.equals(frames[0]))).toHaveLength(frames.length);
    },
  );

  test('version 1 stays readable', async () => {
    const pinned =
      '56415256455041434b010000001263606060cecf4b656060602e29cf6700020095810b88232e82772b30b6c699646b8d';
    expect((await framesOf(Buffer.from(pinned, 'hex'))).map(String)).toEqual(['one', 'two']);
  });

  test('another kind of file, a later version and a bomb are named for what they are', async () => {
    const pack = await packOf([Buffer.alloc(5_000_000)]);
    const later = Buffer.from(pack).fill(3, 9, 10);
    const refuses = (chunks, message) =>
      expect(inspectPack(chunks, 1_000_000)).rejects.toThrow(message);
    await refuses([], /does not start as a Varve pack/);
    await refuses([deflateRawSync(randomBytes(99))], /does not start as a Varve pack/);
    await refuses([later], /has version 3, but this Varve reads up to version 2/);
    await refuses([pack], /at most 1000000 bytes/);
    await refuses(['text'], /as bytes/);
  });
});

describe('a bundle', () => {
  test('is refused if it is cut at, or altered in, any byte', async () => {
    const bundle = await bundleOf(await openDatabase([LAKE], [lake('Erie')]));
    for (let at = 0; at < bundle.length; at++) {
      const altered = Buffer.from(bundle).fill(bundle[at] ^ (1 << (at % 8)), at, at + 1);
      for (const damaged of [bundle.subarray(0, at), altered]) {
        await expect(inspectPack([damaged], Infinity)).rejects.toMatchObject({ code: 'BAD_INPUT' });
      }
    }
    await expect(inspectPack([bundle, bundle], Infinity)).rejects.toThrow(/goes on after its end/);
  });

  test('that is damaged changes nothing, and the whole one is then taken', async () => {
    const service = await openService();
    const [source, target] = [await openSample(service), await openDatabase([LAKE], [], service)];
    const bundle = await bundleOf(source);
    const before = await stateOf(target);
    const middle = bundle.length >> 1;
    const damaged = [
      [[bundle.subarray(0, -1)], /cut off/],
      [[bundle.subarray(0, middle), bundle.subarray(middle + 9)], /cut off/],
      [[Buffer.from(bundle).fill(0, middle, middle + 4)], /is damaged/],
    ];
    for (const [chunks, message] of damaged) {
      const refusal = failure('BAD_INPUT', message);
      await expect(target.database.sync.unbundle(chunks)).rejects.toMatchObject(refusal);
      await expect(cloneOf(service, { bundle: chunks })).rejects.toMatchObject(refusal);
    }
    expect(await stateOf(target)).toEqual(before);
    expect(await service.asAdmin().listDatabases()).toHaveLength(2);

    await target.database.sync.unbundle([bundle]);
    await expectSameHistory(source, target, 'v1', ['Lake/L7', 'Lake/L9']);
    expect(await target.head('bundle/survey')).toBe(await source.head('survey'));
  });

  test('holds each object once, and of a large document only the parts that changed', async () => {
    const lab = await openSample();
    const kinds = async (request) => {
      const frames = await framesOf(await bundleOf(lab, request));
      expect(new Set(frames.map((frame) => hashOf(frame))).size).toBe(frames.length);
      return frames.map(kindOf).join('');
    };
    await lab.set('main', 'Lake/L7', { notes: { a: long('a'), b: long('b') } });
    expect(await kinds({ refs: ['main'], since: ['main~1'] })).toBe('MNNVC');
    await lab.set('main', 'Lake/L7', { depth: 0 });
    expect(await kinds({ refs: ['main'], since: ['main~1'] })).toBe('MNNC');
    await lab.database.revert({ branch: 'main', commit: 'main' });
    await lab.database.squash({ branch: 'main' });
    expect(await kinds({ refs: ['main'], since: ['v1'] })).toBe('MNNVCNNCCC');
  });

  test('that is incremental names its prerequisites, and is refused without them', async () => {
    const service = await openService();
    const source = await openSample(service);
    const full = await bundleOf(source);
    await source.put('main', lake('Mead'));
    const next = await bundleOf(source, { refs: ['main'], since: ['v1'] });
    const prerequisite = await source.head('v1');

    expect(await inspectPack([next], Infinity)).toMatchObject({
      branches: [{ name: 'main', commit: await source.head('main') }],
      tags: [],
      prerequisites: [prerequisite],
      commits: 1,
    });
    await expect(cloneOf(service, { bundle: [next] })).rejects.toMatchObject(
      failure('NOT_FOUND', `lacks: ${prerequisite}. Bring in the earlier bundles`),
    );
    const clone = await cloneOf(service, { bundle: [full] });
    await clone.database.sync.unbundle([next]);
    await clone.database.sync.pull({ branch: 'main', remote: 'bundle', fetch: false });
    await expectSameHistory(source, clone, 'main', ['Lake/Mead']);
    expect(await clone.head('bundle/survey')).toBe(await source.head('survey'));
  });
});

const mutations = fc.array(
  fc.record({
    at: fc.nat(),
    removed: fc.nat(2),
    inserted: fc.oneof(
      fc.uint8Array({ maxLength: 2 }).map((bytes) => fromBuffer(Buffer.from(bytes))),
      fc.constantFrom(...'0123456789ab', '\0', '"', '[', '{', '}', 'null', '1e999999', '\xff\xff'),
    ),
  }),
  { minLength: 1, maxLength: 2 },
);

const mutate = (bytes, edits) =>
  edits.reduce((text, { at, removed, inserted }) => {
    const start = at % (text.length + 1);
    return text.slice(0, start) + inserted + text.slice(start + removed);
  }, bytes);

const unlessRefused = (error) => {
  if (!(error instanceof VarveError) || error.code === 'STORAGE_FAILURE') throw error;
};

describe('fuzzing', () => {
  test('the JSON reader refuses, or gives what prints and reads back alike', async () => {
    const property = fc.property(fc.json(), mutations, (text, edits) => {
      let value;
      try {
        value = parseJson(mutate(text, edits));
      } catch (error) {
        return unlessRefused(error);
      }
      expect(printCanonical(parseJson(printCanonical(value)))).toBe(printCanonical(value));
    });
    await fc.assert(property, { numRuns: 3000 });
  });

  test('a node that passes as well formed reads into whole entries', async () => {
    const entry = fc.record({
      key: fc.string(),
      value: fc.string({ minLength: 21, maxLength: 200 }),
    });
    let passed = 0;
    const check = (level, entries, edits) => {
      const sound = encodeEntries(level, entries);
      expect(isWellFormed(sound, 65_536)).toBe(true);
      const bytes = mutate(sound, edits);
      if (!isWellFormed(bytes, 65_536)) return;
      const node = new Node(hashOf(bytes), bytes);
      const again = new Node(node.hash, encodeEntries(node.level, node.entries()));
      expect(again.entries()).toEqual(node.entries());
      expect(again.bytes.length).toBeLessThanOrEqual(bytes.length);
      if (node.level > 0) expect(node.child(0)).toHaveLength(40);
      passed++;
    };
    await fc.assert(fc.property(fc.nat(1), fc.array(entry, { minLength: 1 }), mutations, check), {
      numRuns: 2000,
    });
    expect(passed).toBeGreaterThan(100);
  });

  /** Gives every later frame the new hash of an altered one, so that the damage gets past the hashes. */
  function rehash(frames, target, edits) {
    const texts = frames.map(fromBuffer);
    const spellings = (text) => {
      const hash = hashOf(toBuffer(text));
      return [hash, fromBuffer(Buffer.from(hash, 'hex'))];
    };
    const replace = (at, text) => {
      const [before, after] = [spellings(texts[at]), spellings(text)];
      if (texts[at] === text) return;
      texts[at] = text;
      for (const [other] of texts.entries()) {
        replace(
          other,
          texts[other].replaceAll(before[0], () => after[0]).replaceAll(before[1], () => after[1]),
        );
      }
    };
    replace(target, texts[target][0] + mutate(texts[target].slice(1), edits));
    return texts.map(toBuffer);
  }

  test('a pack with altered content is refused, or leaves a history that clones', async () => {
    const service = await openService();
    const frames = await framesOf(await bundleOf(await openSample(service)));
    const lab = await openDatabase([LAKE], [], service);
    const tracked = () => lab.database.sync.remoteBranches('bundle').catch(() => []);
    const outcomes = { taken: 0, refused: 0 };
    const check = async (target, edits) => {
      const pack = await packOf(rehash(frames, target, edits));
      const before = await tracked();
      try {
        await lab.database.sync.unbundle([pack]);
      } catch (error) {
        unlessRefused(error);
        outcomes.refused++;
        expect(await tracked()).toEqual(before);
        return;
      }
      const [{ head }] = await tracked();
      await lab.branch(`taken${++outcomes.taken}`, head.id);
      await lab.contents(head.id);
    };
    await fc.assert(fc.asyncProperty(fc.nat(frames.length - 1), mutations, check), {
      numRuns: 250,
    });

    expect(Math.min(outcomes.taken, outcomes.refused)).toBeGreaterThan(5);
    const clone = await cloneOf(service, lab.database);
    expect(await clone.database.transfer.list()).toEqual(await lab.database.transfer.list());
  });
});
