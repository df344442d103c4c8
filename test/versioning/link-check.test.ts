import { expect, test } from 'vitest';
import { lexical, STRING, type } from '../model/fixtures.ts';
import { createDatabase, openService, write } from '../query/open.ts';

test('a link to a deleted document is reported once, and apart from one to nothing', async () => {
  const classes = [type('Lake', { ...lexical('name'), name: STRING, feeds: 'Lake' })];
  const lake = (name, feeds) => ({ '@type': 'Lake', name, feeds: `Lake/${feeds}` });
  const lakes = [lake('Van', 'Van'), lake('Tana', 'Van')];
  const database = await createDatabase(await openService(), classes, lakes);
  const { violations } = await write(database, {
    put: [lake('Como', 'Van'), lake('Erie', 'Nile')],
    remove: ['Lake/Van'],
  }).catch((error) => error);
  expect(violations.map(({ code, message }) => `${message.slice(0, 9)} ${code}`).sort()).toEqual([
    'Lake/Como instance_not_cardinality_one',
    'Lake/Erie references_untyped_object',
    'Lake/Tana instance_not_cardinality_one',
  ]);
});
