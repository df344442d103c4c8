/** A merge into a migrated branch costs what the other side changed. */
import { afterEach, expect, test, vi } from 'vitest';
import { open } from '../../../src/index.ts';
import { DATABASE } from '../../support/engine.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { lake, optional } from '../fixtures.ts';
import {
  castField,
  changeKey,
  CLASSES,
  createField,
  deleteField,
  moveClass,
  moveField,
  replaceContext,
} from './fixtures.ts';

const SIZE = 10_000;

const MIGRATIONS = {
  plain: [],
  renamed: [
    moveField('Lake', 'note', 'remark'),
    createField('Lake', 'depth', 'xsd:integer', { default: 5 }),
    castField('Lake', 'price', optional('xsd:integer')),
    deleteField('Boat', 'note'),
    moveClass('Lake', 'Water'),
  ],
  rekeyed: [changeKey('Lake', 'Lexical', ['code'])],
  moved: [replaceContext('https://example.com/data/')],
};

afterEach(() => vi.restoreAllMocks());

test('it reads about as many nodes as a merge into a branch that was not migrated', async () => {
  const data = temporaryFolder();
  {
    await using varve = await open({ data });
    const documents = Array.from({ length: SIZE }, (_, at) =>
      lake(`L${at}`, { code: `C${at}`, note: 'cold '.repeat(20), price: `${at}` }),
    );
    const database = await varve.createDatabase('lakes', { classes: CLASSES, documents });
    const side = await database.createBranch('side');
    await side.update('Lake/L1000', { set: { note: 'warm', feeds: 'Lake/L5000' } });
    await side.delete('Lake/L3000');
    await side.insert(lake('new', { code: 'N' }));
    for (const [name, operations] of Object.entries(MIGRATIONS)) {
      const branch = await database.createBranch(name);
      await branch.update('Lake/L7000', { set: { price: '0' } });
      await branch.migrate(operations);
      // The first deletion after a migration brings the index of links up to date, merge or not.
      await branch.merge('side', { dryRun: true });
    }
  }

  /** With nothing cached. */
  async function nodesRead(work) {
    await using varve = await open({ data });
    const database = await varve.database('lakes');
    const spy = vi.spyOn(DATABASE, 'readNodes');
    await work(database);
    const count = spy.mock.calls.flatMap(([hashes]) => hashes).length;
    spy.mockRestore();
    return count;
  }
  const counts = {};
  for (const name of Object.keys(MIGRATIONS)) {
    counts[name] = await nodesRead(async (database) => {
      expect((await database.branch(name).merge('side')).status).toBe('MERGED');
    });
  }
  const whole = await nodesRead((database) => database.list('Lake'));
  expect(Math.max(...Object.values(counts))).toBeLessThanOrEqual(3 * counts.plain);
  expect(3 * counts.plain).toBeLessThan(whole / 3);
});
