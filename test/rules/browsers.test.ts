/** A site with two customers, whose visitors and editors talk to Varve with the clients that browsers use. */
import { gql } from '@apollo/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bearer, secondsFromNow, startProvider } from '../access/provider.ts';
import * as apollo from '../clients/apollo.ts';
import * as urql from '../clients/urql.ts';
import { ADMIN, startTestServer } from '../support/server.ts';

const CLASSES = 'type Article { tenant: String!, title: String!, status: String!, notes: String }';
const article = (tenant, title, status) => ({
  '@type': 'Article',
  '@id': `Article/${title}`,
  tenant,
  title,
  status,
  notes: `${tenant} only`,
});

const tenant = { $claim: 'tenant' };
const POLICIES = [
  {
    name: 'visitors',
    who: 'anyone',
    branches: { main: ['read'] },
    classes: { Article: { read: { where: { status: { eq: 'published' } }, hide: ['notes'] } } },
  },
  {
    name: 'editors',
    who: { claim: 'roles', has: 'editor' },
    branches: {
      main: ['read', 'history', 'propose', 'approve'],
      '{claims.tenant}/*': ['read', 'history', 'write', 'create', 'delete'],
    },
    classes: {
      Article: {
        read: { where: { tenant: { eq: tenant } } },
        create: { set: { tenant } },
        update: { where: { tenant: { eq: tenant } }, fields: ['title', 'status', 'notes'] },
      },
    },
  },
];

/** Apollo listens over a WebSocket, and urql over server-sent events. */
const CLIENTS = {
  Apollo(url, headers) {
    const client = apollo.connect(url, headers);
    return {
      async ask(text) {
        const sent = text.startsWith('mutation')
          ? client.mutate({ mutation: gql(text) })
          : client.query({ query: gql(text) });
        return (await sent).data;
      },
      listen: (text, onEvent) => client.subscribe({ query: gql(text) }).subscribe(onEvent),
    };
  },
  urql(url, headers) {
    const client = urql.connect(url, headers);
    return {
      async ask(text) {
        const { data, error } = await client[text.startsWith('mutation') ? 'mutation' : 'query'](
          text,
          {},
        );
        if (error) throw error;
        return data;
      },
      listen: (text, onEvent) => client.subscription(text, {}).subscribe(onEvent),
    };
  },
};

const REFUSED = /not allowed/;
const eventually = (check) => vi.waitFor(check, 30_000);
const titlesAt = async (client) =>
  (await client.ask('{ Article { title } }')).Article.map(({ title }) => title).sort();

async function countSubscriptions({ url }) {
  const metrics = await fetch(`${url}/api/metrics`, { headers: { Authorization: ADMIN } });
  return Number(/^varve_subscriptions (\d+)/m.exec(await metrics.text())[1]);
}

test.each([
  ['Apollo', 'urql'],
  ['urql', 'Apollo'],
])('the visitor and acme use %s, and birch uses %s', async (first, second) => {
  const { jwksUrl } = await startProvider();
  const server = await startTestServer({ appJwt: { jwksUrl, issuer: 'provider' } });
  onTestFinished(() => server.close());
  const site = await server.createDatabase('site', CLASSES, [
    article('acme', 'Anvils', 'published'),
    article('acme', 'Rockets', 'draft'),
    article('birch', 'Saws', 'published'),
    article('birch', 'Lathes', 'draft'),
  ]);
  await site.protect([{ name: 'review', kind: 'APPROVAL' }]);
  await site.rules.set(POLICIES);

  /** Each call gives a new client, so no answer comes from its cache. */
  const connect =
    (kind, headers) =>
    (branch = 'main') =>
      CLIENTS[kind](
        `${server.url}/api/graphql/admin/site/local/branch/${encodeURIComponent(branch)}`,
        headers,
      );
  const editor = async (kind, sub, tenant) =>
    connect(kind, {
      Authorization: await bearer({ sub, tenant, roles: ['editor'], exp: secondsFromNow(3600) }),
    });
  const visitor = connect(first, {});
  const [ann, abe] = [await editor(first, 'ann', 'acme'), await editor(first, 'abe', 'acme')];
  const bea = await editor(second, 'bea', 'birch');

  async function listen(client) {
    const [events, before] = [[], await countSubscriptions(server)];
    const listening = client.listen('subscription { Article_added { title } }', ({ data, error }) =>
      events.push(error ?? data.Article_added.title),
    );
    onTestFinished(() => listening.unsubscribe());
    await eventually(async () => expect(await countSubscriptions(server)).toBe(before + 1));
    return events;
  }
  const [visitorEvents, beaEvents] = [await listen(visitor()), await listen(bea())];

  // Each customer drafts on a branch of their own.
  await ann().ask('mutation { _createBranch(name: "acme/spring") { name } }');
  await bea().ask('mutation { _createBranch(name: "birch/summer") { name } }');
  await ann('acme/spring').ask(`mutation {
    updateArticle(id: "Article/Rockets", set: { status: "published" }) { title }
    createArticle(input: { title: "Magnets", status: "draft", tenant: "birch" }) { title }
  }`);
  await bea('birch/summer').ask(
    'mutation { createArticle(input: { title: "Planes", status: "published" }) { title } }',
  );

  expect(await titlesAt(ann('acme/spring'))).toEqual(['Anvils', 'Magnets', 'Rockets']);
  expect(await titlesAt(bea('birch/summer'))).toEqual(['Lathes', 'Planes', 'Saws']);
  expect(await titlesAt(visitor())).toEqual(['Anvils', 'Saws']);
  expect((await bea().ask('{ _branches { name } }'))._branches).toMatchObject([
    { name: 'birch/summer' },
    { name: 'main' },
  ]);
  for (const stranger of [visitor, bea])
    await expect(titlesAt(stranger('acme/spring'))).rejects.toThrow(REFUSED);
  await expect(bea().ask('mutation { _deleteBranch(name: "acme/spring") }')).rejects.toThrow(
    REFUSED,
  );
  await expect(visitor().ask('{ Article { notes } }')).rejects.toThrow('Cannot query field');

  // Ann proposes. Only her colleague sees that, and can approve it.
  const { id } = (await ann().ask('mutation { _proposeMerge(from: "acme/spring") { id } }'))
    ._proposeMerge;
  const approve = (user) => user().ask(`mutation { _approveMutation(mutationId: "${id}") { id } }`);
  const commit = (user) =>
    user().ask(`mutation { _commitMutation(mutationId: "${id}") { status } }`);
  const proposalsOf = async (user) => (await user().ask('{ _proposals { id } }'))._proposals;
  expect(await proposalsOf(abe)).toMatchObject([{ id }]);
  expect(await proposalsOf(bea)).toEqual([]);
  await expect(approve(bea)).rejects.toThrow(/no proposal/);
  await expect(commit(ann)).rejects.toThrow(/review/);
  await approve(abe);
  expect((await commit(abe))._commitMutation.status).toBe('COMMITTED');

  expect(await titlesAt(visitor())).toEqual(['Anvils', 'Rockets', 'Saws']);
  expect(await titlesAt(ann())).toEqual(['Anvils', 'Magnets', 'Rockets', 'Saws']);
  expect(
    (await bea().ask('{ Article(orderBy: { title: ASC }) { title notes } }')).Article,
  ).toMatchObject([
    { title: 'Anvils', notes: null },
    { title: 'Lathes', notes: 'birch only' },
    { title: 'Rockets', notes: null },
    { title: 'Saws', notes: 'birch only' },
  ]);
  expect((await site.head()).author).toMatch(/^app:/);

  // A last event shows that no other was on its way.
  await site.unprotect();
  await site.insert(article('acme', 'Last', 'published'));
  await eventually(() =>
    expect([visitorEvents, beaEvents]).toEqual(Array(2).fill(['Rockets', 'Last'])),
  );
});
