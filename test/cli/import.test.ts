import { writeFileSync } from 'node:fs';
import { request as forward } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLASSES, lake } from '../library/lakes.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';
import { startTestServer } from '../support/server.ts';
import { startStandIn } from '../sync/two-servers.ts';

test('an import that fails leaves what another client wrote meanwhile', async () => {
  await using server = await startTestServer();
  const proxy = await startStandIn(async (request, response) => {
    if (request.url.startsWith('/api/import')) {
      const lakes = await server.varve
        .database('lakes')
        .catch(() => server.createDatabase('lakes'));
      await lakes.setSchema(CLASSES);
      await lakes.insert(lake('Van', 451));
    }
    const { method, headers } = request;
    request.pipe(
      forward(server.url + request.url, { method, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
  const file = join(temporaryFolder(), 'lakes.jsonl');
  writeFileSync(file, '{"@type": "Sea"}\n');

  const { code } = await runVarve(['import', 'lakes', file, '--url', proxy.url]);

  expect(code).toBe(1);
  expect(await (await server.varve.database('lakes')).count('Lake')).toBe(1);
});
