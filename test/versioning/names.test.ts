import { expect, test } from 'vitest';
import { isValidName } from '../../src/versioning/names.ts';

test.each(['branch', 'tag'])('the name of a %s cannot be read as another ref', (kind) => {
  const hiding = ['main~1', 'main~', 'ab'.repeat(20), 'branch:main', 'commit:3fa9', 'origin/main'];
  expect(hiding.filter((name) => isValidName(kind, name))).toEqual([]);
  const plain = ['v1~rc', 'fix:prices', '2024', 'größe 50%'];
  expect(plain.filter((name) => isValidName(kind, name))).toEqual(plain);
});
