import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { reportFailure } from '../../src/cli/failure.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve, spawnVarve } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';
import { keyed } from '../versioning/fixtures.ts';

test('with --json, an error and a wrong flag are JSON', async () => {
  await using server = await startTestServer();
  await server.createDatabase('lakes', [keyed('Lake', 'name', { depth: 'xsd:int' })]);
  const file = join(temporaryFolder(), 'lakes.jsonl');
  writeFileSync(file, '{"@type":"Lake","name":"Van"}');
  async function errorOf(...words) {
    const { code, stdout } = await runVarve([...words, '--json', '--url', server.url]);
    expect(code).toBe(1);
    return JSON.parse(stdout).errors[0];
  }
  expect((await errorOf('import', 'lakes', file)).extensions).toMatchObject({
    code: 'SCHEMA_VIOLATION',
    violations: [{ documentId: 'terminusdb:///data/Lake/Van', path: ['depth'] }],
  });
  expect(await errorOf('db', 'list', '--colour')).toEqual({
    message: "unknown option '--colour'",
    extensions: { code: 'BAD_INPUT' },
  });
});

test('an unexpected error shows its stack only on request', () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => {
    process.exitCode = undefined;
    vi.restoreAllMocks();
    vi.unstubAllEnvs();
  });
  const fault = new TypeError('Odd');
  reportFailure(fault, false);
  expect(printed.mock.calls).toEqual([['error: Odd'], [expect.stringContaining('VARVE_DEBUG')]]);
  vi.stubEnv('VARVE_DEBUG', '1');
  reportFailure(fault, false);
  expect([printed.mock.lastCall, process.exitCode]).toEqual([[fault], 1]);
});

test('an export that is interrupted or cut off leaves no file', async () => {
  let answer;
  const stalling = createServer((request, response) => {
    response.setHeader('Content-Type', 'application/json');
    if (request.method === 'GET') (answer = response).write('{}\n');
    else response.end('{"data":{"_at":{"_head":{"identifier":"abcd"}}}}');
  });
  await once(stalling.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => stalling.close().closeAllConnections());
  const [folder, url] = [temporaryFolder(), `http://127.0.0.1:${stalling.address().port}`];
  async function begin() {
    answer = undefined;
    const started = spawnVarve(['export', 'lakes', join(folder, 'out.jsonl'), '--url', url]);
    await vi.waitFor(() => expect(answer && readdirSync(folder)).toHaveLength(1), 20_000);
    return started;
  }

  const interrupted = await begin();
  interrupted.child.kill('SIGINT');
  await interrupted.exited;
  expect([interrupted.child.signalCode, readdirSync(folder)]).toEqual(['SIGINT', []]);

  const cutOff = await begin();
  answer.destroy();
  expect(await cutOff.exited).toMatchObject({ code: 1, stderr: expect.stringContaining(url) });
  expect(readdirSync(folder)).toEqual([]);
});

test('a query on standard input may be UTF-16', async () => {
  await using server = await startTestServer();
  const { child, exited } = spawnVarve(['query', '_system', '--url', server.url]);
  child.stdin.end(Buffer.from('\ufeff{ _me { name } }\r\n', 'utf16le'));
  expect(JSON.parse((await exited).stdout)).toEqual({ data: { _me: { name: 'admin' } } });
});
