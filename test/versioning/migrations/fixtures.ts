/** Short ways to spell migration operations, and to read a whole branch back. */
import { afterAll, beforeAll } from 'vitest';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { open } from '../../../src/index.ts';
import { keyed, lake, optional } from '../fixtures.ts';

const operation = (type, keys) => ({ '@type': type, ...keys });

export const moveClass = (from, to) => operation('MoveClass', { from, to });
export const deleteClass = (name) => operation('DeleteClass', { class: name });
export const makeAbstract = (name) => operation('Abstract', { class: name });
export const moveField = (owner, from, to) =>
  operation('MoveClassProperty', { class: owner, from, to });
export const deleteField = (owner, property) =>
  operation('DeleteClassProperty', { class: owner, property });
export const createField = (owner, property, type, rest = {}) =>
  operation('CreateClassProperty', { class: owner, property, type, ...rest });
export const castField = (owner, property, type, rest = {}) =>
  operation('CastClassProperty', { class: owner, property, type, ...rest });
export const changeKey = (name, key, fields?) =>
  operation('ChangeKey', { class: name, key, ...(fields && { fields }) });
export const replaceContext = (base, schema = 'terminusdb:///schema#') =>
  operation('ReplaceContext', { context: { '@base': base, '@schema': schema } });

export const CLASSES = [
  keyed('Lake', 'name', {
    code: 'xsd:string',
    note: optional('xsd:string'),
    price: optional('xsd:string'),
    feeds: optional('Lake'),
  }),
  keyed('Boat', 'name', { note: optional('xsd:string'), home: optional('Lake') }),
];

export const boat = (name, fields = {}) => ({ '@type': 'Boat', name, ...fields });

export const DOCUMENTS = [
  lake('a', { code: 'A', note: 'cold', price: '1' }),
  lake('b', { code: 'B' }),
  boat('x', { note: 'old' }),
];

/** One store for the whole file, in which each test makes databases of its own. */
export function useStore() {
  let [folder, varve, count] = [undefined, undefined, 0];
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'varve-test-'));
    varve = await open({ data: folder });
  });
  afterAll(async () => {
    await varve.close();
    rmSync(folder, { recursive: true });
  });
  return {
    create: (classes = CLASSES, documents = DOCUMENTS) =>
      varve.createDatabase(`db${++count}`, { classes, documents }),
    clone: (database) => varve.clone(`db${++count}`, database.name),
  };
}

/** Every document by its id, without `@id` and `@type`. */
export async function contentsOf(state) {
  const contents = {};
  for (const definition of await state.classes()) {
    if (definition['@type'] !== 'Class' || definition['@subdocument']) continue;
    for (const { '@id': id, ...fields } of await state.list(definition['@id'])) {
      delete fields['@type'];
      contents[id] = fields;
    }
  }
  return contents;
}
