import { describe, expect, test } from 'vitest';
import { eventually, SECRET, startReceiver } from '../webhooks/receiver.ts';
import { openShell } from './shell.ts';

describe.each(['--data', '--url'])('with %s', (mode) => {
  test('a webhook is added, listed and removed', async () => {
    const [{ server, ok, json }, receiver] = [await openShell(mode), await startReceiver()];
    const db = await server.createDatabase('teas', 'type Tea { name: String! }');
    const { id } = await json(`webhook add teas ${receiver.url} --secret ${SECRET} --class Tea`);
    await db.insert({ '@type': 'Tea', name: 'assam' });
    await eventually(async () =>
      expect(await ok('webhook list teas')).toBe(`${id}  ${receiver.url}  main  Tea  lag 0`),
    );
    expect(receiver.taken).toHaveLength(1);
    await ok(`webhook remove teas ${id}`);
    expect(await json('webhook list teas')).toEqual([]);
  });

  test('an import, a mutation and a merge happen once under a key', async () => {
    const { server, ok, varve, write } = await openShell(mode);
    async function twice(line) {
      const first = await ok(line);
      expect(await ok(line)).toContain(first.split('\n').at(-1));
    }
    write('notes.json', '[{ "text": "one" }]');
    await twice('import notes notes.json --schemaless --idempotency-key a');
    await ok('branch notes side');
    await twice(
      `query notes -b side 'mutation { _insertDocuments(json: "{}", raw_json: true) }' --idempotency-key b`,
    );
    await twice('merge notes side --idempotency-key c');
    const db = await server.varve.database('notes');
    expect([(await db.log()).length, (await db.branch('side').log()).length]).toEqual([2, 2]);
    expect((await varve('merge notes side --idempotency-key a')).text).toMatch(/another request/);
  });
});
