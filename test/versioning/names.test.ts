import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { isValidName } from '../../src/versioning/names.ts';

test.each(['branch', 'tag'])('the name of a %s cannot be read as another ref', (kind) => {
  const hiding = ['main~1', 'main~', 'ab'.repeat(20), 'branch:main', 'commit:3fa9', 'proposal/1'];
  expect(hiding.filter((name) => isValidName(kind, name))).toEqual([]);
  const plain = ['v1~rc', 'fix:prices', '2024', 'größe 50%', 'a..b.lock', 'a%2Fb'];
  expect(plain.filter((name) => isValidName(kind, name))).toEqual(plain);
});

test('a branch name with a slash is valid where git takes it', () => {
  const parts = ['a', '', '.a', 'a.', 'a.lock', 'a..b', '-a', 'a b', '@', 'a@{', 'größe', '50%'];
  const names = [
    ...parts.flatMap((part) => [`${part}/x`, `x/${part}`, `x/${part}/y`]),
    ...[...'~^:?*[]\\{#'].map((sign) => `x/a${sign}b`),
  ];
  const gitTakes = (name) => spawnSync('git', ['check-ref-format', '--branch', name]).status === 0;
  expect(names.filter((name) => isValidName('branch', name))).toEqual(names.filter(gitTakes));
  expect(isValidName('branch', 'feature/prices')).toBe(true);
  expect(isValidName('tag', 'feature/prices')).toBe(false);
});
