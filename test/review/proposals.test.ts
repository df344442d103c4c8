import { createClient } from 'graphql-ws';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { serve } from '../../src/server/serve.ts';
import { basic } from '../support/server.ts';
import {
  BANK,
  clientOf,
  FRAUD_CHECK,
  NO_OVERDRAFT,
  openBank,
  SECOND_PERSON,
  statuses,
} from './bank.ts';

async function secondServer({ data }) {
  const server = await serve({ data, port: 0, log: pino({ level: 'silent' }) });
  onTestFinished(() => server.close());
  return server;
}

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

test('a withdrawal waits for a query, a report and a second person, then gets the next version', async () => {
  const { admin, pia, audit, walt } = await openBank();
  await admin.protect(NO_OVERDRAFT, FRAUD_CHECK, SECOND_PERSON);

  const overdraft = await pia.submit('ada', 1, { balance: -20 });
  expect(overdraft.validations[1]).toEqual({
    validator: 'no overdraft',
    status: 'FAILED',
    detail: '{"Account":[{"name":"ada","balance":-20}]}',
  });
  await Promise.all([audit.report(overdraft.id), walt.approve(overdraft.id)]);
  expect(await walt.commit(overdraft.id)).toMatchObject({
    code: 'VALIDATION_INCOMPLETE',
    message: expect.stringContaining('ada'),
  });

  const { id, ref, ...submitted } = await pia.submit('ada', 1, { balance: 70 });
  expect(statuses(submitted)).toEqual(['SUCCEEDED', 'SUCCEEDED', 'PENDING', 'PENDING']);
  expect(
    await pia.ask(
      `{ _at(ref: "${ref}") { Account { balance _version _history(limit: 1) { commit { author changes { change } } } } } }`,
    ),
  ).toMatchObject({
    Account: [
      {
        balance: 70,
        _version: 2,
        _history: [{ commit: { author: 'pia', changes: [{ change: 'UPDATED' }] } }],
      },
      { balance: 100 },
    ],
  });
  expect(statuses(await audit.report(id))).toEqual([
    'SUCCEEDED',
    'SUCCEEDED',
    'SUCCEEDED',
    'PENDING',
  ]);
  expect((await walt.commit(id)).code).toBe('VALIDATION_INCOMPLETE');
  await walt.approve(id);
  expect((await pia.commit(id)).code).toBe('FORBIDDEN');
  expect(await pia.account('ada')).toEqual({ balance: 100, _version: 1 });

  const committed = await walt.commit(id);

  expect(committed).toMatchObject({ status: 'COMMITTED', version: 2, committer: 'walt' });
  expect([await walt.commit(id), await pia.account('ada')]).toEqual([
    committed,
    { balance: 70, _version: 2 },
  ]);
  expect(
    await pia.read(id, 'commit { author user message } changes { fields { path before after } }'),
  ).toEqual({
    commit: { author: 'pia', user: 'walt', message: 'Update Account/ada' },
    changes: [{ fields: [{ path: ['balance'], before: 100, after: 70 }] }],
  });
  expect((await pia.read(overdraft.id)).status).toBe('STALE');
});

test('of proposals on one base version exactly one commits, and that once, on any server', async () => {
  const { server, pia, walt } = await openBank();
  const there = clientOf(await secondServer(server), 'walt');
  for (let version = 1; version <= 5; version++) {
    const ids = [
      (await pia.submit('ada', version, { balance: version })).id,
      (await pia.submit('ada', version, { balance: -version })).id,
    ];
    const results = await Promise.all([
      walt.commit(ids[0]),
      there.commit(ids[1]),
      there.commit(ids[0]),
      walt.commit(ids[1]),
    ]);
    const outcomes = results.map(({ status, code }) => status ?? code);
    expect(outcomes.slice(0, 2).sort()).toEqual(['COMMITTED', 'VERSION_CONFLICT']);
    expect(outcomes.slice(2)).toEqual(outcomes.slice(0, 2));
    expect((await pia.account('ada'))._version).toBe(version + 1);
  }
  expect(await pia.ask('{ _proposals(status: STALE) { id } }')).toHaveLength(5);
});

describe('the base version', () => {
  test('must be the current one, and changes to other documents do not matter', async () => {
    const { pia, walt } = await openBank();
    const { id } = await pia.submit('ada', 1, { balance: 1 });
    await walt.set('bob', 'balance: 5');
    expect(await pia.submit('bob', 1, { balance: 1 })).toMatchObject({
      code: 'VERSION_CONFLICT',
      message: 'Account/bob is at version 2, but 1 was expected',
    });
    expect((await walt.commit(id)).status).toBe('COMMITTED');
    expect((await walt.account('bob')).balance).toBe(5);
  });

  test('does not pass for another that a reset gave its number', async () => {
    const { pia, walt } = await openBank();
    await walt.set('ada', 'balance: 50');
    const { id } = await pia.submit('ada', 2, { balance: 40 });
    await walt.ask('mutation { _reset(to: "main~1") { name } }');
    await walt.set('ada', 'balance: 9');
    expect((await walt.commit(id)).code).toBe('VERSION_CONFLICT');
    expect(await pia.read(id, 'status changes { after }')).toMatchObject({
      status: 'STALE',
      changes: [{ after: { balance: 40 } }],
    });
  });

  test('is 0 to create; null deletes, and a missing value does not', async () => {
    const { pia, walt } = await openBank();
    const commit = async (...submission) =>
      (await walt.commit((await pia.submit('cy', ...submission)).id)).version;
    expect(await commit(0, { balance: 1 })).toBe(1);
    expect((await pia.submit('cy', 0, { balance: 2 })).code).toBe('VERSION_CONFLICT');
    expect((await pia.submit('cy', 1, undefined)).code).toBe('BAD_INPUT');
    expect((await pia.submit('cy', 1, { balance: 1 })).message).toContain('would change nothing');
    expect([
      await commit(1, null),
      await pia.account('cy'),
      await commit(0, { balance: 3 }),
    ]).toEqual([2, null, 3]);
  });
});

test('a value that breaks the schema, or writes another document, fails the validator schema', async () => {
  const { pia, walt } = await openBank();
  const bad = await pia.submit('ada', 1, { balance: 'much' });
  expect(bad.validations).toEqual([
    { validator: 'schema', status: 'FAILED', detail: expect.stringContaining('"much"') },
  ]);
  expect(await pia.read(bad.id, 'violations { path } changes { change }')).toEqual({
    violations: [{ path: ['balance'] }],
    changes: [],
  });
  expect((await pia.ask(`{ _at(ref: "${bad.ref}") { Account { name } } }`)).code).toBe(
    'SCHEMA_VIOLATION',
  );
  const other = await pia.submit('ada', 1, { '@id': 'Account/bob', name: 'bob', balance: 0 });
  expect(await walt.commit(other.id)).toMatchObject({
    code: 'VALIDATION_INCOMPLETE',
    message: expect.stringContaining('also writes Account/bob'),
  });
});

test('a query runs again on the state that is being committed', async () => {
  const { admin, pia, walt } = await openBank();
  await admin.protect({
    name: 'one in debt',
    kind: 'QUERY',
    query: '{ Account(filter: {balance: {lt: 0}}, offset: 1) { name } }',
  });
  const both = [
    await pia.submit('ada', 1, { balance: -1 }),
    await pia.submit('bob', 1, { balance: -1 }),
  ];
  expect(both.flatMap(statuses)).toEqual(Array(4).fill('SUCCEEDED'));
  const results = await Promise.all(both.map(({ id }) => walt.commit(id)));
  expect(results.map(({ status, code }) => status ?? code).sort()).toEqual([
    'COMMITTED',
    'VALIDATION_INCOMPLETE',
  ]);
});

test('only the right people approve, report and abandon', async () => {
  const { admin, system, pia, rita, audit, walt, wendy } = await openBank();
  await admin.protect(FRAUD_CHECK, { ...SECOND_PERSON, approvals: 2 });
  const { id } = await walt.submit('ada', 1, { balance: 1 });
  for (const refused of [
    walt.approve(id),
    pia.approve(id),
    walt.report(id),
    admin.report(id),
    pia.abandon(id),
    rita.submit('ada', 1, { balance: 2 }),
  ]) {
    expect((await refused).code).toBe('FORBIDDEN');
  }
  await wendy.approve(id);
  expect((await wendy.approve(id)).validations[2]).toMatchObject({
    status: 'PENDING',
    detail: '1 of 2 approvals: wendy',
  });
  await admin.approve(id);
  expect(statuses(await audit.report(id, 'FAILED'))).toEqual(['SUCCEEDED', 'FAILED', 'SUCCEEDED']);
  await audit.report(id);
  await system.ask('mutation { _revoke(user: "wendy", scope: "admin/bank", roles: ["writer"]) }');
  expect((await walt.commit(id)).message).toContain('1 of 2 approvals: admin');

  expect((await walt.abandon(id)).status).toBe('ABANDONED');
  for (const late of [walt.commit(id), admin.approve(id), audit.report(id)])
    expect((await late).message).toContain('has been abandoned');
  expect([(await walt.commit('none')).code, await walt.read('none')]).toEqual(['NOT_FOUND', null]);
});

describe('a proposed branch', () => {
  async function proposed(...validators) {
    const bank = await openBank();
    await bank.pia.ask('mutation { _createBranch(name: "fees") { name } }');
    const fees = bank.walt.on('fees');
    await fees.set('ada', 'balance: 99');
    await bank.walt.set('bob', 'balance: 50');
    await bank.admin.protect(...validators);
    return { ...bank, fees, id: (await bank.pia.propose('fees')).id };
  }

  test('loses its reports and approvals with each new commit', async () => {
    const { id, fees, audit, walt } = await proposed(FRAUD_CHECK, SECOND_PERSON);
    const { fromCommit } = await walt.read(id, 'fromCommit');
    await Promise.all([audit.report(id), walt.approve(id)]);
    await fees.set('ada', 'balance: 0');

    expect((await walt.commit(id)).validations.map(({ status }) => status)).toEqual([
      'SUCCEEDED',
      'PENDING',
      'PENDING',
    ]);
    for (const late of [
      walt.approve(id, `commit: "${fromCommit}"`),
      audit.report(id, 'SUCCEEDED', `commit: "${fromCommit}"`),
    ]) {
      expect((await late).code).toBe('HEAD_MOVED');
    }
    await Promise.all([audit.report(id), walt.approve(id)]);
    await walt.commit(id);
    expect(await walt.ask('{ Account { balance } }')).toEqual([{ balance: 0 }, { balance: 50 }]);
    expect((await walt.ask('{ _head { parents { identifier } } }')).parents).toHaveLength(2);
  });

  test('shows its conflicts, and takes no value that its approvers have not seen', async () => {
    const { id, fees, walt } = await proposed(SECOND_PERSON);
    await fees.set('bob', 'balance: 98');
    await walt.approve(id);
    expect(await walt.read(id, 'conflicts { path ours theirs } changes { after }')).toMatchObject({
      conflicts: [{ path: ['balance'], ours: 50, theirs: 98 }],
      changes: [{ after: { balance: 99 } }, { after: { balance: 98 } }],
    });
    const resolve = (how) =>
      walt.commit(id, `resolutions: [{documentId: "Account/bob", path: ["balance"], ${how}}]`);
    expect((await walt.commit(id)).message).toContain('Account/bob.balance');
    expect((await resolve('value: 1000000')).code).toBe('BAD_INPUT');
    expect((await resolve('take: OURS')).status).toBe('COMMITTED');
    expect(await walt.ask('{ Account { balance } }')).toEqual([{ balance: 99 }, { balance: 50 }]);
  });

  test('needs the right to write the schema if it changes that', async () => {
    const { id, admin, walt } = await proposed();
    const classes = [...BANK, { '@type': 'Class', '@id': 'Loan' }];
    await admin
      .on('fees')
      .ask('mutation ($classes: [JSONValue!]!) { _setSchema(classes: $classes) }', { classes });
    expect((await walt.commit(id)).message).toContain('schema_write_access');
    expect([(await walt.read(id)).status, (await admin.commit(id)).status]).toEqual([
      'PENDING',
      'COMMITTED',
    ]);
  });

  test('goes stale when it is deleted', async () => {
    const { id, walt } = await proposed();
    await walt.ask('mutation { _deleteBranch(name: "fees") }');
    expect(await walt.ask('{ _proposals(status: PENDING) { id } }')).toEqual([]);
    expect(await walt.commit(id)).toMatchObject({
      code: 'VERSION_CONFLICT',
      message: expect.stringContaining('"fees" has been deleted'),
    });
  });
});

describe('a set time', () => {
  const inMs = (ms) => new Date(Date.now() + ms).toISOString();

  test('commits once, across a restart and with two servers', async () => {
    const { server, walt } = await openBank();
    const never = await walt.submit('bob', 1, { balance: 0 }, '2200-01-01T00:00:00Z');
    const commitAt = inMs(1500);
    const { id } = await walt.submit('ada', 1, { balance: 5 }, commitAt);
    await server.restart();
    await secondServer(server);

    await eventually(async () =>
      expect(await walt.read(id)).toMatchObject({ status: 'COMMITTED', committer: 'walt' }),
    );

    const [newest, ...older] = await walt.ask('{ _log { message time } }');
    expect([newest.message, older.length]).toEqual(['Update Account/ada', 2]);
    expect(Date.parse(newest.time)).toBeGreaterThanOrEqual(Date.parse(commitAt));
    expect((await walt.read(never.id)).status).toBe('PENDING');
  });

  test('gives no write access: it waits for an approver who has that', async () => {
    const { pia, walt, wendy } = await openBank();
    const { id } = await pia.submit('ada', 1, { balance: 5 }, inMs(-2000));
    const later = await walt.submit('bob', 1, { balance: 5 }, inMs(-1000));
    await eventually(async () => expect((await walt.read(later.id)).status).toBe('COMMITTED'));
    expect((await pia.read(id)).status).toBe('PENDING');
    await wendy.approve(id);
    await eventually(async () => expect((await pia.read(id)).committer).toBe('wendy'));
  });
});

test.each([
  [{ name: 'schema', kind: 'APPROVAL' }, 'taken'],
  [{ name: 'a', kind: 'APPROVAL', approvals: 0 }, 'at least one approval'],
  [{ name: 'a', kind: 'APPROVAL', reporters: ['audit'] }, 'takes no reporters'],
  [{ name: 'a', kind: 'EXTERNAL' }, 'at least one reporter'],
  [{ name: 'a', kind: 'QUERY', query: '{ Loan { name } }' }, 'Cannot query field "Loan"'],
  [
    { name: 'a', kind: 'QUERY', query: 'mutation { _createBranch(name: "x") { name } }' },
    'Only a query',
  ],
])('the validator %j is refused', async (validator, message) => {
  const { admin } = await openBank();
  expect(await admin.protect(validator)).toMatchObject({
    code: 'BAD_INPUT',
    message: expect.stringContaining(message),
  });
  expect(await admin.ask('{ _branches { name protection { validators { name } } } }')).toEqual([
    { name: 'main', protection: null },
  ]);
});

test('a query that asks for validations ends', async () => {
  const { admin, pia } = await openBank();
  await admin.protect({
    name: 'itself',
    kind: 'QUERY',
    query: '{ _proposals { validations { status } } }',
  });
  expect(statuses(await pia.submit('ada', 1, { balance: 1 }))).toEqual(['SUCCEEDED', 'FAILED']);
});

test('a function validator reads the staged state through the library', async () => {
  async function covered(state, proposal) {
    const { data } = await state.graphql('{ Account_aggregate { sum { balance } } }');
    if ((await state.get('Account/ada')).note === 'crash') throw new Error('Out of ink');
    return data.Account_aggregate[0].sum.balance < 150
      ? `${proposal.submitter} takes too much`
      : undefined;
  }
  const { server } = await openBank({ validators: { covered } });
  const bank = await server.varve.database('bank');
  await bank.protect([{ name: 'covered', kind: 'FUNCTION' }]);
  const submit = (fields) => bank.proposals.submit('Account/ada', 1, { name: 'ada', ...fields });
  const verdict = async (fields) => (await (await submit(fields)).validations())[1];

  expect(await verdict({ balance: 0 })).toMatchObject({
    status: 'FAILED',
    detail: 'admin takes too much',
  });
  expect(await verdict({ balance: 60, note: 'crash' })).toMatchObject({
    status: 'FAILED',
    detail: expect.stringContaining('Out of ink'),
  });
  const { id } = await submit({ balance: 60 });
  expect((await clientOf(await secondServer(server), 'admin').commit(id)).message).toContain(
    'no function of that name',
  );
  expect((await bank.proposals.commit(id)).version).toBe(2);
});

test('a subscriber hears of each change, until their rights are revoked', async () => {
  const { server, system, pia, walt } = await openBank();
  const client = createClient({
    url: `${server.url.replace('http', 'ws')}/api/graphql/admin/bank`,
    webSocketImpl: WebSocket,
    retryAttempts: 0,
    connectionParams: { Authorization: basic('rita', 'rita-secret') },
  });
  onTestFinished(() => client.dispose());
  const events = [];
  client.subscribe(
    { query: 'subscription { _proposalChanged { id status approvers } }' },
    {
      next: (event) => events.push(event),
      error: (errors) => events.push({ errors }),
      complete() {},
    },
  );
  const last = () => events.at(-1)?.data?._proposalChanged;
  // There is no sign of when the subscription has begun, but for its first event.
  await eventually(async () => {
    await pia.submit('bob', 1, { balance: 1 });
    expect(last()).toBeDefined();
  });

  const { id } = await pia.submit('ada', 1, { balance: 1 });
  await walt.approve(id);
  await eventually(() => expect(last()).toEqual({ id, status: 'PENDING', approvers: ['walt'] }));
  await walt.set('ada', 'balance: 7');
  await eventually(() => expect(last()).toMatchObject({ id, status: 'STALE' }));
  await system.ask('mutation { _revoke(user: "rita", scope: "admin/bank", roles: ["reader"]) }');
  await pia.abandon(id);
  await eventually(() => expect(events.at(-1).errors[0].extensions.code).toBe('FORBIDDEN'));
  expect(events.some(({ data }) => data?._proposalChanged.status === 'ABANDONED')).toBe(false);
});
