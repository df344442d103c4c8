import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { startServerProcess } from '../support/process.ts';
import { postGraphQL } from '../support/server.ts';

const CLIENTS = 32;
const ROUNDS = 50;

describe.each([1, 2])('with %i server processes on one folder', (processes) => {
  async function startCounter() {
    const data = temporaryFolder();
    const varve = await open(data);
    onTestFinished(() => varve.close());
    const counters = await varve.createDatabase('counters', {
      classes: [{ '@type': 'Class', '@id': 'Counter', value: 'xsd:int' }],
      documents: { '@type': 'Counter', '@id': 'Counter/hits', value: 0 },
    });
    const servers = await Promise.all(
      Array.from({ length: processes }, () => startServerProcess(data)),
    );
    const clients = Array.from(
      { length: CLIENTS },
      (_, client) => (change) =>
        postGraphQL(
          `${servers[client % processes].url}/api/graphql/admin/counters`,
          `mutation { updateCounter(id: "Counter/hits", ${change}) { value } }`,
        ),
    );
    return { counters, clients };
  }

  test(
    '32 clients that increment 50 times each get every number up to 1,600',
    { timeout: 180_000 },
    async () => {
      const { counters, clients } = await startCounter();
      const answers = [];

      await Promise.all(
        clients.map(async (update) => {
          for (let round = 0; round < ROUNDS; round++)
            answers.push(await update('increment: { value: 1 }'));
        }),
      );

      expect(answers.filter(({ errors }) => errors)).toEqual([]);
      const values = answers.map(({ data }) => data.updateCounter.value).sort((a, b) => a - b);
      expect(values).toEqual(Array.from({ length: 1600 }, (_, n) => n + 1));
      expect((await counters.get('Counter/hits')).value).toBe(1600);
      expect(await counters.version('Counter/hits')).toBe(1601);
    },
  );

  test('of racing writes with one ifVersion, exactly one wins', async () => {
    const { counters, clients } = await startCounter();

    for (let version = 1; version <= 5; version++) {
      const answers = await Promise.all(
        clients.map((update, client) =>
          update(`set: { value: ${version * 100 + client} }, ifVersion: ${version}`),
        ),
      );

      const codes = answers.flatMap(({ errors }) => errors?.[0].extensions.code ?? []);
      expect(codes).toEqual(Array(CLIENTS - 1).fill('VERSION_CONFLICT'));
      const winner = answers.find(({ errors }) => !errors);
      expect(await counters.get('Counter/hits')).toMatchObject(winner.data.updateCounter);
    }
  });
});
