import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { open } from '../../../src/index.ts';
import { temporaryFolder } from '../../support/folder.ts';
import { runVarve } from '../../support/process.ts';
import { ADMIN, startTestServer } from '../../support/server.ts';
import { context, STRING, type } from '../fixtures.ts';

const part = (metadata, name = 'Part') => type(name, { code: STRING, '@metadata': metadata });
const SLIP = { uniqe: [['code']] };
const WARNING = 'The key "uniqe" in the @metadata of "Part" has no effect. Did you mean "unique"?';

test.each([
  [part(SLIP), [WARNING]],
  [part({ Unique: [], vrave: {} }), ['mean "unique"', 'mean "varve"']],
  [part({ restrictions: [] }), ['"restrictions" belongs in the @metadata of the context']],
  [context({ '@metadata': { restriction: [] } }), ['mean "restrictions"']],
  [context({ '@metadata': { unique: [] } }), ['"unique" belongs in the @metadata of a class']],
  [part({ unique: [['code']], value: 1, unit: 'mm', order_by: [], uniqueness: 'high' }), []],
])(
  'the library warns of metadata that was meant for Varve, once (%#)',
  async (definition, texts) => {
    const heard = [];
    await using varve = await open({
      data: temporaryFolder(),
      onWarning: (one) => heard.push(one),
    });
    const parts = await varve.createDatabase('parts', { classes: [definition] });
    await parts.migrate([{ '@type': 'CreateClass', class_document: type('Bin', {}) }]);
    expect(heard).toEqual(texts.map((text) => expect.stringContaining(text)));
  },
);

test('GraphQL has the warning in extensions.warnings', async () => {
  await using server = await startTestServer();
  const created = await server.graphql(
    '_system',
    'mutation ($classes: [JSONValue!]) { _createDatabase(name: "parts", classes: $classes) { name } }',
    { classes: [part(SLIP)] },
  );
  expect(created.extensions.warnings).toEqual([WARNING]);
  const migrate = async (metadata) => {
    const operations = [{ '@type': 'ReplaceClassMetadata', class: 'Part', metadata }];
    const query =
      'mutation ($operations: [JSONValue!]!) { _migrate(operations: $operations) { __typename } }';
    return (await server.graphql('admin/parts', query, { operations })).extensions.warnings;
  };
  expect([await migrate({ unique: [['code']] }), await migrate(SLIP)]).toEqual([
    undefined,
    [WARNING],
  ]);
});

test('the HTTP API has it in a header, whatever the name and however many there are', async () => {
  await using server = await startTestServer();
  await server.createDatabase('parts');
  const post = (definitions) =>
    fetch(`${server.url}/api/document/admin/parts?graph_type=schema&author=a&message=m`, {
      method: 'POST',
      headers: { Authorization: ADMIN, 'Content-Type': 'application/json' },
      body: JSON.stringify(definitions),
    });
  expect((await post(part(SLIP))).headers.get('Varve-Warning')).toBe(WARNING);
  const many = await post(Array.from({ length: 300 }, (_, at) => part(SLIP, `部品${at}`)));
  expect(many.status).toBe(200);
  expect(many.headers.get('Varve-Warning')).toContain('"\\u90e8\\u54c10"');
});

test('the command prints it', async () => {
  const file = join(temporaryFolder(), 'classes.json');
  writeFileSync(file, JSON.stringify([part(SLIP)]));
  const args = ['db', 'create', 'parts', '--schema', file, '--data', temporaryFolder()];
  expect(await runVarve(args)).toMatchObject({ code: 0, stderr: `warning: ${WARNING}\n` });
});
