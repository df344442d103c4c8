import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { requireRoom, Reservation, WORK_BYTES } from '../../src/common/memory.ts';
import { temporaryFolder } from '../support/folder.ts';
import { fileAt } from '../support/manual.ts';
import { COMPILE_CACHE } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';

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

test('in a shortage a large request is told to come back, and a small one is answered', async () => {
  await using server = await startTestServer();
  await server.createDatabase('notes', [{ '@type': 'Class', '@id': 'Note', text: 'xsd:string' }]);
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
