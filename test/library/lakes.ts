import { expect, onTestFinished } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';

const byName = { '@type': 'Lexical', '@fields': ['name'] };

export const CLASSES = [
  { '@type': 'Class', '@id': 'Country', '@key': byName, name: 'xsd:string' },
  {
    '@type': 'Class',
    '@id': 'Lake',
    '@key': byName,
    name: 'xsd:string',
    depth: 'xsd:decimal',
    country: { '@type': 'Optional', '@class': 'Country' },
    cored: { '@type': 'Optional', '@class': 'xsd:dateTime' },
    tags: { '@type': 'Set', '@class': 'xsd:string' },
  },
  { '@type': 'Class', '@id': 'Maar', '@inherits': 'Lake', '@key': byName },
];

export const lake = (name, depth, more = {}) => ({ '@type': 'Lake', name, depth, ...more });

export async function openFolder(data = temporaryFolder()) {
  const varve = await open(data);
  onTestFinished(() => varve.close());
  return varve;
}

export async function openLakes(documents = [lake('Van', 451)]) {
  const data = temporaryFolder();
  const varve = await openFolder(data);
  return {
    data,
    varve,
    lakes: await varve.createDatabase('lakes', { classes: CLASSES, documents }),
  };
}

export const refusal = (code, message = '') => ({
  code,
  message: expect.stringContaining(message),
});
