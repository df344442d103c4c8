/** Two desks that share a database, for the tests of writing under rules. */
import { onTestFinished } from 'vitest';
import { open } from '../../src/index.ts';
import { lexical, list, optional, set, STRING, type } from '../model/fixtures.ts';
import { temporaryFolder } from '../support/folder.ts';

export const CLASSES = [
  type('Block', {
    '@subdocument': [],
    ...lexical('name'),
    name: STRING,
    text: STRING,
    flag: optional(STRING),
  }),
  type('Seo', {
    '@subdocument': [],
    '@key': { '@type': 'Random' },
    title: STRING,
    keywords: optional(STRING),
  }),
  type('Story', {
    ...lexical('n'),
    '@metadata': { unique: [['slug']] },
    n: 'xsd:int',
    desk: STRING,
    owner: STRING,
    title: STRING,
    status: STRING,
    slug: optional(STRING),
    memo: optional(STRING),
    next: optional('Story'),
    sources: list('Story'),
    related: set('Story'),
    blocks: list('Block'),
    seo: optional('Seo'),
  }),
  type('Audit', { ...lexical('name'), name: STRING, story: optional('Story') }),
];

export const story = (n, desk, parts = {}) => ({
  '@type': 'Story',
  ...{ n, desk, owner: 'ann', title: `title ${n}`, status: 'draft', memo: `memo ${n}` },
  ...{ sources: [], blocks: [], ...parts },
});

const DOCUMENTS = [
  story(1, 'home', {
    next: 'Story/9',
    sources: ['Story/2', 'Story/9', 'Story/3'],
    related: ['Story/9'],
    blocks: ['a', 'b'].map((name) => ({ name, text: name, flag: `flag ${name}` })),
    seo: { title: 'one', keywords: 'xyzzy' },
  }),
  story(2, 'home'),
  story(3, 'home', { owner: 'cat' }),
  story(4, 'home'),
  story(9, 'sport', { owner: 'bob', slug: 'taken' }),
];

const DESK = { $claim: 'desk' };
const OWN = ['read', 'history', 'write', 'create', 'delete'];

/** `onMain` are the rights on `main`, and `rules` replace some of those for stories. */
export const editors = (onMain = ['read', 'write'], rules = {}) => ({
  name: 'editors',
  who: { claim: 'roles', has: 'editor' },
  branches: { main: onMain, '{claims.desk}/*': OWN },
  classes: {
    Story: {
      read: { where: { desk: { eq: DESK } }, hide: ['memo', 'seo.keywords', 'blocks.flag'] },
      create: { set: { desk: DESK, owner: { $user: 'name' } } },
      update: { hide: ['owner'], check: { status: { ne: 'published' } } },
      delete: { where: { owner: { eq: { $user: 'name' } } } },
      ...rules,
    },
  },
});

export async function newsroom(policies, options = {}, classes = CLASSES, documents = DOCUMENTS) {
  const log: string[] = [];
  const varve = await open({
    data: temporaryFolder(),
    onWarning: (line) => log.push(line),
    ...options,
  });
  onTestFinished(() => varve.close());
  const admin = await varve.createDatabase('news', { classes, documents });
  await admin.rules.set(policies);
  const as = (name, desk, role = 'editor') =>
    admin.as({ name, claims: { desk, roles: [role], email: `${name}@example.com` } });
  return { varve, admin, as, log, ann: as('ann', 'home'), bob: as('bob', 'sport') };
}

/** The error of a call that must fail. */
export const failure = (call) =>
  call.then(
    (value) => Promise.reject(new Error(`It gave ${JSON.stringify(value)}`)),
    (error) => error,
  );
