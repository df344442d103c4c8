/** Proposals, where a user has more than the one policy that lets them take part in review. */
import { expect, test } from 'vitest';
import { editors, newsroom } from './newsroom.ts';

const FORBIDDEN = { code: 'FORBIDDEN' };
const REVIEW = ['read', 'propose', 'approve'];
const titled = (title) => ({ set: { title } });

const visitors = {
  name: 'visitors',
  who: 'anyone',
  branches: { main: ['read'] },
  classes: { Story: { read: { where: { status: { eq: 'published' } }, fields: ['n', 'title'] } } },
};

async function textOf(user, id) {
  const answer = await user.graphql(
    `{ _proposal(id: "${id}") { newValue changes { before after } conflicts { theirs } } }`,
  );
  expect(answer.errors).toBeUndefined();
  return JSON.stringify(answer);
}

test('a proposed branch does not show what another desk is about to publish', async () => {
  const { admin, ann, as } = await newsroom([editors(REVIEW), visitors]);
  await admin.update('Story/9', { set: { status: 'published' } });
  await (await ann.createBranch('home/draft')).update('Story/2', titled('ours'));
  const { id, ref } = await ann.proposals.proposeMerge('home/draft');
  const readers = [ann, as('eve', 'home')];
  for (const user of readers)
    expect(await (await user.at(ref)).get('Story/9')).toMatchObject({ title: 'title 9' });

  await admin.branch('home/draft').update('Story/9', titled('embargoed'));
  for (const user of readers) {
    expect(await textOf(user, id)).toContain('ours');
    expect(await textOf(user, id)).not.toContain('embargoed');
    await expect(user.at(ref)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  }
  await expect(readers[1].proposals.abandon(id)).rejects.toMatchObject(FORBIDDEN);
  await admin.update('Story/9', titled('in conflict'));
  expect(await textOf(admin, id)).toContain('"theirs":"embargoed"');
  expect(await textOf(ann, id)).not.toContain('embargoed');
});

test('one that has ended shows old values only with history, or to those who had a part in it', async () => {
  const { admin, ann, as } = await newsroom([editors(REVIEW)]);
  const value = { ...(await ann.get('Story/2')), title: 'withdrawn' };
  const { id } = await ann.proposals.submit('Story/2', 1, value);
  await ann.proposals.commit(id);
  await admin.update('Story/2', titled('today'));
  const eve = as('eve', 'home');
  expect(await textOf(ann, id)).toContain('withdrawn');
  expect(await textOf(eve, id)).not.toMatch(/withdrawn|title 2/);
  await admin.rules.set([editors([...REVIEW, 'history'])]);
  expect(await textOf(eve, id)).toContain('withdrawn');
});

test("on a public database, an editor judges only their own desk's proposals", async () => {
  const { varve, ann, bob, as } = await newsroom([editors(REVIEW)]);
  await varve.graphql(
    '_system',
    'mutation { _updateDatabase(name: "news", public: true) { name } }',
  );
  const value = { ...(await ann.get('Story/2')), title: 'new' };
  const { id } = await ann.proposals.submit('Story/2', 1, value);
  for (const verb of ['approve', 'commit', 'abandon'])
    await expect(bob.proposals[verb](id)).rejects.toMatchObject(FORBIDDEN);
  await as('eve', 'home').proposals.approve(id);
  expect(await ann.proposals.commit(id)).toMatchObject({ status: 'COMMITTED' });
});

test('a capability to propose and a policy to approve do not add up to a free write', async () => {
  const { varve, admin, ann } = await newsroom([editors(REVIEW)]);
  const { errors } = await varve.graphql(
    '_system',
    `mutation {
      _createRole(name: "proposer", actions: [instance_read_access, schema_read_access, branch]) { name }
      _grant(user: "anonymous", scope: "admin/news", roles: ["proposer"])
    }`,
  );
  expect(errors).toBeUndefined();
  const value = { ...(await admin.get('Story/2')), status: 'published' };
  const { id } = await ann.proposals.submit('Story/2', 1, value);
  await expect(ann.proposals.commit(id)).rejects.toMatchObject(FORBIDDEN);
});
