import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

test.each([
  'apollo.ts',
  'urql.ts',
  'resuming.ts',
  'typed-operations.ts',
  'relay.config.json',
  'products.relay.graphql',
  '../../codegen.ts',
])('docs/clients.md shows %s as the tests run it', (file) => {
  expect(read('../../docs/clients.md')).toContain(read(file));
});
