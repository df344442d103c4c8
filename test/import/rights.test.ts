import { expect, test } from 'vitest';
import { lake, useApi } from '../http/api/fixtures.ts';

const api = useApi();

test('one who may only write can import, but not in a way that reads what is stored', async () => {
  const path = await api.database([lake('a', 4711)]);
  await api.call('POST users', { name: 'feeder', password: 'secret' });
  await api.call('POST roles', { name: 'Feeder', action: ['instance_write_access'] });
  await api.call('POST capabilities', {
    ...{ operation: 'grant', scope_type: 'database', scope: path },
    ...{ user: 'feeder', roles: ['Feeder'] },
  });
  const send = (query, document) =>
    api.send(`POST import/${path}?format=json&${query}`, document, {
      Authorization: `Basic ${btoa('feeder:secret')}`,
    });

  expect((await send('replace=true', lake('b'))).status).toBe(200);
  for (const query of ['update=true&dry_run=true', 'update=true', 'sync=true', 'dry_run=true']) {
    const { status, text } = await send(query, { '@type': 'Lake', name: 'a' });
    expect(status, text).toBe(403);
  }
});
