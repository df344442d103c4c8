import { describe, expect, test, vi } from 'vitest';
import { namedClaims } from '../../src/rules/named-claims.ts';
import { readPolicies } from '../../src/rules/policies.ts';
import { Ruleset } from '../../src/rules/ruleset.ts';
import { editors, failure, newsroom, story } from './newsroom.ts';

const FORBIDDEN = { code: 'FORBIDDEN' };
const SECRETS = /memo|flag|xyzzy|Story\/9|sport/;
const titled = (title) => ({ set: { title } });

/** On branches of their own, editors may do anything to their desk's stories. */
const DRAFTS = {
  ...editors([], { update: {}, delete: {} }),
  name: 'drafts',
};

const chiefs = {
  name: 'chiefs',
  who: { claim: 'roles', has: 'chief' },
  branches: { main: ['read', 'approve'] },
  classes: { Story: { read: editors().classes.Story.read } },
};

async function withDraft(onMain, policies = [], options = {}) {
  const room = await newsroom([editors(onMain), ...policies], options);
  return { ...room, draft: await room.ann.createBranch('home/draft') };
}

describe('branches', () => {
  test('are created, written, listed and deleted by their patterns', async () => {
    const { admin, ann, bob, draft } = await withDraft(['read', 'propose']);
    await draft.update('Story/2', titled('mine'));
    await admin.update('Story/2', titled('theirs'), { message: 'Secret' });
    await bob.createBranch('sport/draft');
    const branches = await ann.branches();
    expect(branches.map(({ name }) => name)).toEqual(['home/draft', 'main']);
    expect(JSON.stringify(branches)).not.toContain('Secret');
    const refused = [
      () => ann.update('Story/2', titled('no')),
      () => ann.createBranch('sport/mine'),
      () => ann.createBranch('home/old', { from: 'home/draft~1' }),
      () => ann.deleteBranch('sport/draft'),
      () => ann.createTag('v1'),
      () => ann.tags(),
      () => draft.reflog(),
      () => draft.reset('main'),
      () => draft.squash(),
      () => draft.protect([]),
      () => ann.mergeBase('home/draft', 'home/draft~1'),
    ];
    for (const call of refused) await expect(call()).rejects.toMatchObject(FORBIDDEN);
    const copy = ann.createBranch('home/copy', { from: 'sport/draft' });
    await expect(copy).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await ann.deleteBranch('home/draft');
    expect((await admin.branches()).map(({ name }) => name)).toEqual(['main', 'sport/draft']);
  });

  test('stay protected', async () => {
    const { admin, ann } = await newsroom([editors()]);
    await admin.protect([{ name: 'check', kind: 'QUERY', query: '{ Audit { name } }' }]);
    await expect(ann.update('Story/2', titled('x'))).rejects.toMatchObject({
      code: 'BRANCH_PROTECTED',
    });
    const { data } = await ann.graphql(
      '{ _branches { protection { validators { name query } } } }',
    );
    expect(data._branches[0].protection.validators).toEqual([{ name: 'check', query: '' }]);
  });
});

describe('a merge', () => {
  test("is checked as the user's own writes on its target", async () => {
    const { admin, ann, draft } = await withDraft(['read', 'write'], [DRAFTS]);
    await draft.update('Story/1', { set: { title: 'new', status: 'published' } });
    for (const options of [{}, { dryRun: true }, { strategy: 'REPLAY' }])
      await expect(ann.merge('home/draft', options)).rejects.toMatchObject(FORBIDDEN);
    await draft.update('Story/1', { set: { status: 'draft' } });
    const forward = ann.merge('home/draft', { strategy: 'FAST_FORWARD_ONLY' });
    await expect(forward).rejects.toMatchObject(FORBIDDEN);
    const changes = await (await ann.merge('home/draft')).changes();
    expect(changes.map(({ after }) => after.title)).toEqual(['new']);
    expect(JSON.stringify(changes)).not.toMatch(SECRETS);
    expect(await admin.get('Story/1')).toMatchObject({ title: 'new', memo: 'memo 1' });
  });

  test("cannot carry somebody else's changes of hidden data, or of the classes", async () => {
    const { admin, ann } = await withDraft(['read', 'write']);
    const changes = [
      (branch) => branch.update('Story/9', titled('x')),
      (branch) => branch.update('Story/2', { set: { memo: 'x' } }),
      (branch) => branch.update('Story/1', { remove: { related: ['Story/9'] } }),
      (branch) => branch.migrate([{ '@type': 'DeleteClass', class: 'Audit' }]),
    ];
    for (const change of changes) {
      await admin.branch('home/draft').reset('main');
      await change(admin.branch('home/draft'));
      const error = await failure(ann.merge('home/draft'));
      expect(error).toMatchObject(FORBIDDEN);
      expect(error.message).not.toMatch(SECRETS);
    }
  });

  test('reverts and picks only with history, and only what the user could write', async () => {
    const { admin, ann, draft } = await withDraft(['read', 'write']);
    const { commit } = await draft.update('Story/2', titled('picked'));
    await ann.cherryPick(commit.id);
    expect(await admin.get('Story/2')).toMatchObject({ title: 'picked' });
    await expect(ann.revert('main')).rejects.toMatchObject(FORBIDDEN);
    await draft.revert(commit.id);
    const hidden = await admin.branch('home/draft').update('Story/9', titled('x'));
    await expect(draft.revert(hidden.commit.id)).rejects.toMatchObject(FORBIDDEN);
  });

  test('shows conflicts, and takes resolutions, as the user sees the document', async () => {
    const { admin, ann, draft } = await withDraft(['read', 'write']);
    await draft.update('Story/1', { set: { sources: ['Story/2'] } });
    await admin.update('Story/1', { set: { memo: 'new memo' }, add: { sources: ['Story/4'] } });
    const { conflicts } = await ann.merge('home/draft');
    expect(conflicts).toMatchObject([
      { path: ['sources'], ours: ['Story/2', 'Story/3', 'Story/4'], theirs: ['Story/2'] },
    ]);
    expect(JSON.stringify(conflicts)).not.toMatch(SECRETS);
    const resolutions = [{ documentId: 'Story/1', path: ['sources'], value: ['Story/4'] }];
    await ann.merge('home/draft', { resolutions });
    expect(await admin.get('Story/1')).toMatchObject({
      memo: 'new memo',
      sources: ['Story/9', 'Story/4'],
    });
  });

  test('tells of violations without what is hidden', async () => {
    const { admin, ann, draft } = await withDraft(['read', 'write']);
    await draft.delete('Story/4');
    await draft.update('Story/2', { set: { slug: 'late' } });
    await admin.update('Story/9', { set: { slug: 'late', next: 'Story/4' } });
    const { status, violations } = await ann.merge('home/draft');
    expect(status).toBe('INVALID');
    expect(violations.map(({ message }) => message)).toEqual([
      'A document cannot be deleted, since something links to it',
      'Story/2, field slug: a value that must be unique is taken',
    ]);
  });
});

describe('catching up', () => {
  test.each(['merge', 'rebase'])(
    'by %s brings everything, and shows only what is in view',
    async (how) => {
      const { admin, draft } = await withDraft(['read']);
      await draft.update('Story/2', titled('mine'));
      await draft.delete('Story/4');
      await admin.update('Story/4', { set: { memo: 'no conflict' } });
      await admin.update('Story/9', titled('x'));
      await admin.update('Story/3', { set: { status: 'published' } });
      await admin.migrate([{ '@type': 'DeleteClass', class: 'Audit' }]);
      const changes = await (await draft[how]('main')).changes();
      expect(changes.map(({ after }) => after.n)).toEqual([3]);
      const stored = admin.branch('home/draft');
      expect(await stored.get('Story/9')).toMatchObject({ title: 'x' });
      expect(await stored.get('Story/2')).toMatchObject({ title: 'mine' });
      expect(await stored.get('Story/4')).toBeUndefined();
    },
  );

  test('takes a document that has left the view for deleted, and does not delete it', async () => {
    const { admin, draft } = await withDraft(['read']);
    await draft.update('Story/4', titled('mine'));
    await admin.update('Story/4', { set: { desk: 'sport', title: 'xyzzy' } });
    const { conflicts } = await draft.merge('main');
    expect(conflicts).toMatchObject([{ kind: 'DELETED_BY_THEIRS', path: [] }]);
    expect(JSON.stringify(conflicts)).not.toMatch(SECRETS);
    await draft.merge('main', { prefer: 'THEIRS' });
    expect(await admin.branch('home/draft').get('Story/4')).toEqual(await admin.get('Story/4'));
  });

  test('checks the value of a resolution', async () => {
    const { admin, draft } = await withDraft(['read']);
    await draft.update('Story/2', { set: { status: 'a' } });
    await admin.update('Story/2', { set: { status: 'b' } });
    const resolve = (value) =>
      draft.merge('main', { resolutions: [{ documentId: 'Story/2', path: ['status'], value }] });
    await expect(resolve('published')).rejects.toMatchObject(FORBIDDEN);
    expect(await resolve('c')).toMatchObject({ status: 'MERGED' });
  });
});

describe('a proposal', () => {
  const APPROVAL = { name: 'review', kind: 'APPROVAL' };

  async function proposed(policies = [], options = {}) {
    const room = await withDraft(['read', 'propose'], [chiefs, ...policies], options);
    await room.draft.update('Story/1', titled('new'));
    const { id } = await room.ann.proposals.proposeMerge('home/draft');
    return { ...room, id, chief: room.as('cat', 'home', 'chief') };
  }

  test('is approved and committed by app users', async () => {
    const { admin, ann, chief, id } = await proposed();
    await admin.protect([APPROVAL]);
    await expect(ann.proposals.commit(id)).rejects.toMatchObject(FORBIDDEN);
    await expect(chief.proposals.commit(id)).rejects.toMatchObject({
      code: 'VALIDATION_INCOMPLETE',
    });
    const changes = await (await chief.proposals.approve(id)).changes();
    expect(changes).toHaveLength(1);
    expect(JSON.stringify(changes)).not.toMatch(SECRETS);
    const { data, errors } = await chief.graphql(
      `mutation { _commitMutation(mutationId: "${id}") { status committer approvers } }`,
    );
    expect(errors).toBeUndefined();
    expect(data._commitMutation).toEqual({
      status: 'COMMITTED',
      committer: 'app:cat',
      approvers: ['app:cat'],
    });
    expect(await admin.get('Story/1')).toMatchObject({ title: 'new', memo: 'memo 1' });
  });

  test('may delete a document to which a hidden one has an optional link', async () => {
    const { admin, ann, chief } = await proposed();
    await admin.update('Story/9', { set: { next: 'Story/4' } });
    await chief.proposals.commit((await ann.proposals.submit('Story/4', 1, null)).id);
    expect(await admin.get('Story/9')).not.toHaveProperty('next');
  });

  test('keeps only the claims that the rules read', () => {
    const claims = { desk: 'home', roles: ['editor'], email: 'ann@example.com' };
    const ruleset = new Ruleset(
      { name: 'ann', kind: 'app', claims, roles: [] },
      readPolicies([editors()]),
    );
    expect(namedClaims(ruleset)).toEqual({ desk: 'home', roles: ['editor'] });
  });

  test('does not exist for another desk', async () => {
    const { as, bob, id } = await proposed();
    for (const user of [bob, as('dan', 'sport', 'chief')]) {
      expect(await user.proposals.list()).toEqual([]);
      expect(await user.proposals.get(id)).toBeUndefined();
      for (const call of [
        () => user.proposals.abandon(id),
        () => user.proposals.commit(id),
        () => user.at(`proposal/${id}`),
      ])
        await expect(call()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    }
    const colleague = as('eve', 'home');
    expect(await colleague.proposals.list()).toMatchObject([{ id }]);
    await expect(colleague.proposals.abandon(id)).rejects.toMatchObject(FORBIDDEN);
  });

  test('is checked when it is submitted, and again under the rules of its commit', async () => {
    const { admin, ann, draft, id } = await proposed([DRAFTS]);
    await draft.update('Story/1', { set: { status: 'published' } });
    await expect(ann.proposals.proposeMerge('home/draft')).rejects.toMatchObject(FORBIDDEN);
    await expect(admin.proposals.commit(id)).rejects.toThrow('the submitter, app:ann');
    await draft.update('Story/1', { set: { status: 'draft' } });
    await admin.rules.set([]);
    await expect(admin.proposals.commit(id)).rejects.toMatchObject(FORBIDDEN);
    await admin.rules.set([editors(['read', 'propose'])]);
    expect(await admin.proposals.commit(id)).toMatchObject({ status: 'COMMITTED' });
  });

  test('for one document keeps what is hidden, and shows each reader their part', async () => {
    const { admin, ann, chief } = await proposed();
    const sent = { ...(await ann.get('Story/1')), title: 'sent' };
    await expect(
      ann.proposals.submit('Story/1', 1, { ...sent, status: 'published' }),
    ).rejects.toMatchObject(FORBIDDEN);
    await expect(ann.proposals.submit('Story/9', 1, null)).rejects.toMatchObject({
      code: 'VERSION_CONFLICT',
    });
    const { id } = await ann.proposals.submit('Story/1', 1, sent);
    const valueFor = async (user) =>
      (await user.graphql(`{ _proposal(id: "${id}") { newValue } }`)).data._proposal.newValue;
    expect([await valueFor(ann), await valueFor(chief)]).toEqual([sent, sent]);
    const whole = { ...(await admin.get('Story/1')), title: 'sent' };
    expect(await valueFor(admin)).toEqual(whole);
    await chief.proposals.commit(id);
    expect(await admin.get('Story/1')).toEqual(whole);

    const created = await ann.proposals.submit(
      'Story/5',
      0,
      story(5, 'sport', { memo: undefined }),
    );
    await chief.proposals.commit(created.id);
    expect(await admin.get('Story/5')).toMatchObject({ desk: 'home' });
  });

  test('meets validators that see everything, and does not show what they found', async () => {
    const validators = { own: async (state) => (await state.get('Story/9')).memo };
    const { admin, chief, id } = await proposed([], { validators });
    const query = '{ Story(filter: { desk: { eq: "sport" } }) { memo } }';
    await admin.protect([
      { name: 'query', kind: 'QUERY', query },
      { name: 'own', kind: 'FUNCTION' },
    ]);
    const { message, validations } = await failure(chief.proposals.commit(id));
    expect(validations.map(({ status }) => status)).toEqual(['SUCCEEDED', 'FAILED', 'FAILED']);
    const asked = await (await chief.proposals.get(id)).validations();
    expect(JSON.stringify([message, validations, asked])).not.toMatch(SECRETS);
    expect(JSON.stringify(await (await admin.proposals.get(id)).validations())).toContain('memo 9');
  });

  test('shows its conflicts as the reader sees them', async () => {
    const { admin, chief, draft, id } = await proposed();
    await draft.update('Story/1', { set: { sources: [] } });
    await admin.update('Story/1', { add: { sources: ['Story/4'] } });
    const { data } = await chief.graphql(
      `{ _proposal(id: "${id}") { conflicts { base ours theirs } } }`,
    );
    expect(data._proposal.conflicts).toMatchObject([{ base: ['Story/2', 'Story/3'], theirs: [] }]);
    await chief.proposals.commit(id, { resolutions: [{ documentId: 'Story/1', take: 'THEIRS' }] });
    expect(await admin.get('Story/1')).toMatchObject({ sources: ['Story/9'] });
  });

  test('is not approved by someone who sees only some of its documents', async () => {
    const { admin, chief } = await proposed();
    const branch = await admin.createBranch('both');
    for (const id of ['Story/2', 'Story/9']) await branch.update(id, titled('x'));
    const { id } = await admin.proposals.proposeMerge('both');
    await expect(chief.proposals.approve(id)).rejects.toMatchObject(FORBIDDEN);
    await expect(chief.proposals.commit(id)).rejects.toMatchObject(FORBIDDEN);
  });

  test('with a time is committed as the app user who approved it', async () => {
    const { admin, ann, chief } = await proposed();
    const { id } = await ann.proposals.proposeMerge('home/draft', { commitAt: new Date(0) });
    await chief.proposals.approve(id);
    const committed = async () =>
      expect(await admin.proposals.get(id)).toMatchObject({
        status: 'COMMITTED',
        committer: 'app:cat',
      });
    await vi.waitFor(committed, { timeout: 30_000 });
  });
});

test('a merge does not carry a hidden value to a branch where it shows', async () => {
  const memos = {
    name: 'memos',
    who: 'signedIn',
    branches: { board: ['read', 'write'] },
    classes: { Story: { read: {}, update: { fields: ['memo'] } } },
  };
  const { admin, ann } = await newsroom([editors(['read']), memos]);
  await admin.createBranch('board');
  await admin.update('Story/2', { set: { memo: 'only on main' } });
  await expect(ann.branch('board').merge('main')).rejects.toMatchObject(FORBIDDEN);
  expect((await ann.branch('board').get('Story/2')).memo).toBe('memo 2');
});
