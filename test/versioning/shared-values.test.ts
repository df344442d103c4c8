import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.ts';
import { snapshotOf } from '../support/stored.ts';
import { openDatabase, openService } from './fixtures.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

test('10,000 documents that share a 20 KB object store it once', async () => {
  const data = temporaryFolder();
  const service = await openService(data);
  const lab = await openDatabase([], [], service);
  const manual = Object.fromEntries(times(500, (index) => [`page ${index}`, crypto.randomUUID()]));
  expect(JSON.stringify(manual).length).toBeGreaterThan(20_000);
  await lab.write('main', (one) =>
    one.store(
      times(10_000, (index) => ({ '@id': `d${index}`, index, manual })),
      { mode: 'insert', rawJson: true },
    ),
  );
  await lab.remove('main', 'd0');
  const [document] = await (await snapshotOf(lab.database, 'main')).source.getDocuments(['d9999']);
  expect(document.body['=']).toEqual({ index: 9999, manual });
  await service.close();
  expect(statSync(join(data, 'varve.sqlite')).size).toBeLessThan(3_000_000);
});
