import { expect } from 'vitest';
import { open } from '../../src/index.ts';
import { Service } from '../../src/service/service.ts';
import { describeStore, PASSWORD } from './sample-store.ts';

/** That a store is the sample, with these contents, and can be used. It changes the store. */
export async function expectSample(location, contents) {
  await using varve = await open(location);
  expect(await describeStore(varve)).toEqual(contents);
  expect((await varve.verify()).faults).toEqual([]);

  const lakes = await varve.database('survey/lakes');
  expect(await lakes.get('Lake/L5')).toMatchObject({ depth: 55 });
  expect((await (await lakes.at('v1~1')).get('Lake/L7')).story).toMatch(/^\w{40} .{1500,} one$/);
  await expect(lakes.delete('Lake/L9')).rejects.toMatchObject({ code: 'BRANCH_PROTECTED' });

  await varve.createDatabase('later');
  const service = await Service.open(location);
  try {
    const ada = await service.authenticate(`Basic ${btoa(`ada:${PASSWORD}`)}`);
    expect((await ada.listDatabases()).map(({ name }) => name)).toEqual(['lakes']);
  } finally {
    await service.close();
  }

  const [{ id }] = await lakes.proposals.list({ status: 'PENDING' });
  await lakes.proposals.abandon(id);
  await lakes.branch('draft').update('Lake/L7', { set: { depth: 8 } });
  expect(await varve.collectGarbage({ database: 'survey/lakes', graceDays: 0 })).toMatchObject([
    { removedCommits: 1 },
  ]);
  expect((await varve.verify()).faults).toEqual([]);
}
