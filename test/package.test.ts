import { readFileSync } from 'node:fs';
import { minVersion, satisfies } from 'semver';
import { expect, test } from 'vitest';

const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));

test('every package runs on the oldest Node.js, so that an install gives no warning', () => {
  const oldest = minVersion(packages[''].engines.node);
  const runs = ({ engines }) => satisfies(oldest, engines?.node ?? '*');
  expect(Object.keys(packages).filter((path) => !runs(packages[path]))).toEqual([]);
});

test.each(['16.11.0', '17.0.0'])(
  "a project's own graphql %s serves Varve and all that it needs",
  (version) => {
    const takes = ({ dev, dependencies, peerDependencies }) =>
      dev ||
      [dependencies, peerDependencies].every((all) => satisfies(version, all?.graphql ?? '*'));
    expect(Object.keys(packages).filter((path) => !takes(packages[path]))).toEqual([]);
  },
);
