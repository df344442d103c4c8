import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test, vi } from 'vitest';
import { Budget } from '../../src/common/budget.ts';
import { DEFAULT_LIMITS } from '../../src/common/limits.ts';
import { requireRoom, Reservation, WORK_BYTES } from '../../src/common/memory.ts';
import { Database } from '../../src/service/database.ts';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { COMPILE_CACHE } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';

const NOTE = { '@type': 'Class', '@id': 'Note', text: 'xsd:string' };
const failure = (code) => expect.objectContaining({ code });

test('what can never fit exceeds a limit, and what others are in the way of is an overload', () => {
  using mine = new Reservation();
  mine.hold(WORK_BYTES / 4);
  expect(() => mine.hold(0.8 * WORK_BYTES)).toThrow(failure('LIMIT_EXCEEDED'));
  {
    using theirs = new Reservation();
    theirs.hold(WORK_BYTES / 2);
    expect(() => mine.hold(WORK_BYTES / 2)).toThrow(failure('OVERLOADED'));
  }
  expect(() => mine.hold(WORK_BYTES / 2)).not.toThrow();
});

test('a request whose own parts are too large together is not told to come back', () => {
  using budget = new Budget(DEFAULT_LIMITS);
  budget.hold(0.6 * WORK_BYTES);
  using part = budget.reserve();
  expect(() => part.hold(0.6 * WORK_BYTES)).toThrow(failure('LIMIT_EXCEEDED'));
  part.hold(0.3 * WORK_BYTES);
  part.release();
  expect(() => budget.hold(0.3 * WORK_BYTES)).not.toThrow();
});

test('a field that outlives its failed query keeps no memory and no commit', async () => {
  await using server = await startTestServer();
  const notes = await server.createDatabase('notes', [NOTE]);
  await (await notes.createBranch('side')).insert({ '@type': 'Note', text: 'a' });
  const answered = Promise.withResolvers<void>();
  const { branches } = Database.prototype;
  using late = vi.spyOn(Database.prototype, 'branches').mockImplementation(async function () {
    await answered.promise;
    return branches.call(this);
  });
  const query = '{ _branches { name } _log(ref: "none") { message } }';
  expect((await server.graphql('admin/notes', query)).data).toBeNull();
  answered.resolve();
  await vi.waitFor(() => expect(late.mock.settledResults[0].type).toBe('fulfilled'));

  await notes.deleteBranch('side');
  const [collected] = await server.varve.collectGarbage({ database: 'notes', graceDays: 0 });
  expect.soft(collected.removedCommits).toBe(1);
  expect(() => requireRoom(WORK_BYTES)).not.toThrow();
});

test('a mutation that has taken effect is not told to come back', async () => {
  await using server = await startTestServer();
  const notes = await server.createDatabase('notes', [NOTE]);
  await notes.insert({ '@type': 'Note', text: 'a' }, { message: 'x'.repeat(5000) });
  const messages = Array.from({ length: 200 }, (_, n) => `m${n}: message`).join(' ');
  // Generating the schema takes memory too, so that comes before the shortage.
  await server.graphql('admin/notes', '{ __typename }');
  using others = Reservation.of(WORK_BYTES);
  const { status, errors } = await server.graphql(
    'admin/notes',
    `mutation { _createBranch(name: "side") { head { ${messages} } } }`,
  );
  expect([status, errors[0].extensions.code]).toEqual([200, 'OVERLOADED']);
  expect(await notes.branches()).toHaveLength(2);
});

test('in a shortage a large request is told to come back, and a small one is answered', async () => {
  await using server = await startTestServer();
  await server.createDatabase('notes', [NOTE]);
  const create = (length) =>
    server.graphql(
      'admin/notes',
      'mutation ($text: String!) { createNote(input: { text: $text }) { text } }',
      { text: 'x'.repeat(length) },
    );
  await create(1);
  {
    using others = Reservation.of(WORK_BYTES);
    const refused = await create(1_000_000);
    expect([refused.status, refused.headers.get('Retry-After')]).toEqual([503, '1']);
    expect(refused.errors[0].extensions.code).toBe('OVERLOADED');
    expect((await create(100)).data.createNote.text).toHaveLength(100);
  }
  expect((await create(1_000_000)).data.createNote.text).toHaveLength(1_000_000);
  // Every request, refused or not, has given back all that it held.
  await expect.poll(() => requireRoom(WORK_BYTES)).toBeUndefined();
});

test("in a program that holds 3 GB of Buffers, Varve takes 100 KB and leaves the program's heap alone", async () => {
  const host = ['--max-old-space-size=2048', fileAt('test/common/host.ts'), temporaryFolder()];
  const { stdout } = await promisify(execFile)(process.execPath, host, { env: COMPILE_CACHE });
  expect(JSON.parse(stdout)).toEqual({
    externalGigabytes: 3,
    statuses: [200, 200],
    removedCommits: 1,
    flags: [],
    forcedCollections: 0,
  });
});
