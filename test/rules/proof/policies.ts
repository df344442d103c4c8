/** Draws policies and users. */
import { originalName } from './classes.ts';
import { PEOPLE, TAGS, TENANTS } from './documents.ts';

const claim = (key) => ({ $claim: key });
const ME = { $user: 'name' };
const MY_TENANT = { tenant: { eq: claim('tenant') } };
const PUBLISHED = { status: { eq: 'published' } };

/** By the class that each fits, with its descendants. */
const CONDITIONS = {
  Content: [
    MY_TENANT,
    MY_TENANT,
    PUBLISHED,
    { tenant: { ne: claim(['org', 'id']) } },
    { owner: { eq: ME } },
    { owner: { isNull: true } },
    { score: { le: claim('level') } },
    { tags: { someHave: { in: claim('groups') } } },
    { title: { startsWith: 'red' } },
    { _as: { Article: { author: MY_TENANT }, Comment: {} } },
    { _related_of_Article: { allHave: PUBLISHED } },
  ],
  Article: [
    { author: MY_TENANT },
    { author: { name: { eq: ME } } },
    { editor: { _isNull: true } },
    { notes: { isNull: false } },
    { related: { allHave: MY_TENANT } },
    { seo: { keywords: { someHave: { eq: 'red' } } } },
    { sections: { someHave: { body: { isNull: false } } } },
    { _on_of_Comment: { someHave: PUBLISHED } },
    { _ids: ['Article/a1', 'Article/a2', 'Article/a3'] },
  ],
  Review: [{ stars: { gt: 0 } }],
  Comment: [{ on: PUBLISHED }, { on: { author: MY_TENANT } }],
  Author: [
    MY_TENANT,
    MY_TENANT,
    { name: { in: ['ann', 'bob', 'cy'] } },
    { name: { ne: ME } },
    { mentor: { _isNull: true } },
    { articles: { someHave: MY_TENANT } },
    { _author_of_Article: { someHave: PUBLISHED } },
  ],
};

const WHO = [
  'anyone',
  'anyone',
  'signedIn',
  'signedIn',
  { claim: 'roles', has: 'editor' },
  { claim: ['org', 'id'], has: 'acme' },
  { users: ['app:ann', 'app:cy'] },
  { role: 'staff' },
];

const PATTERNS = ['main', '{claims.tenant}/*', '{user}/*', '*/draft', '*'];
const WRITING_RIGHTS = ['write', 'create', 'delete', 'propose', 'approve'];

function drawCondition(dice, classes, type) {
  const fitting = classes.tops.filter((name) => classes.isA(type, name));
  const fits = (condition) => !condition._as || type === 'Content';
  const one = () => dice.pick(CONDITIONS[originalName(dice.pick(fitting))].filter(fits));
  if (dice.chance(0.65)) return one();
  return dice.pick([
    { _or: [one(), one()] },
    { _or: [one(), one()] },
    { _and: [one(), one()] },
    { _not: one() },
  ]);
}

/** `fields`, `hide` or neither. A key field is never closed, since the id shows it. */
function drawMask(dice, classes, type, chance) {
  const pathsIn = (name) =>
    classes.fieldsOf(name).flatMap((field) => {
      if (field.name === classes.keyOf(name)) return [];
      const inner = field.kind === 'subdocument' ? pathsIn(field.range) : [];
      return [field.name, ...inner.map((path) => `${field.name}.${path}`)];
    });
  const paths = pathsIn(type);
  if (!dice.chance(chance)) return {};
  if (dice.chance(0.65)) return { hide: dice.some(paths, 1, 3) };
  const fields = dice.some(paths, 2, paths.length);
  const innerKeys = classes
    .fieldsOf(type)
    .filter(({ name }) => fields.some((path) => path.startsWith(`${name}.`)))
    .map(({ name, range }) => `${name}.${classes.keyOf(range)}`);
  return { fields: [...fields, ...innerKeys, ...[classes.keyOf(type) ?? []].flat()] };
}

function drawRules(dice, classes, type) {
  const maybe = (chance, key) =>
    dice.chance(chance) && { [key]: drawCondition(dice, classes, type) };
  const mask = (chance) => drawMask(dice, classes, type, chance);
  const owner = classes.fieldOf(type, 'owner') && { owner: ME };
  const set = (chance, values) => dice.chance(chance) && { set: values };
  const rules = {
    read: { ...maybe(0.7, 'where'), ...mask(0.55) },
    create: {
      ...maybe(0.3, 'check'),
      ...set(0.4, { tenant: claim('tenant'), ...owner }),
      ...mask(0.1),
    },
    update: {
      ...maybe(0.25, 'where'),
      ...maybe(0.25, 'check'),
      ...set(0.15, { ...owner }),
      ...mask(0.25),
    },
    delete: { ...maybe(0.4, 'where') },
  };
  const chances = { read: 0.95, create: 0.75, update: 0.85, delete: 0.75 };
  return Object.fromEntries(
    Object.entries(rules).filter(([action]) => dice.chance(chances[action])),
  );
}

function drawBranches(dice) {
  const rights = () => [
    'read',
    ...(dice.chance(0.75) ? ['history'] : []),
    ...WRITING_RIGHTS.filter(() => dice.chance(0.75)),
  ];
  const patterns = new Set([...(dice.chance(0.8) ? ['main'] : []), ...dice.some(PATTERNS, 1, 2)]);
  return Object.fromEntries([...patterns].map((pattern) => [pattern, rights()]));
}

/** They fit the head of `main`, and so may not fit a state on the other side of a rename. */
export function drawPolicies(dice, { heads, rename }) {
  const { classes } = heads.get('main');
  const common = dice.chance(0.55) && drawBranches(dice);
  const policies = Array.from({ length: 1 + dice.below(3) }, (_, index) => {
    const chances = { Content: 0.35, Article: 0.7, Review: 0.25, Comment: 0.6, Author: 0.85 };
    const named = classes.tops.filter((name) => dice.chance(chances[originalName(name)]));
    return {
      name: `policy ${index + 1}`,
      who: dice.pick(index === 0 ? WHO.slice(0, 4) : WHO),
      branches: common || drawBranches(dice),
      classes: Object.fromEntries(named.map((name) => [name, drawRules(dice, classes, name)])),
    };
  });
  const isRenamed = rename && JSON.stringify(classes.definitions).includes(`"${rename.to}"`);
  if (!isRenamed) return policies;
  const oldName = new RegExp(`(?<=["_])${rename.from}(?=")`, 'g');
  return JSON.parse(JSON.stringify(policies).replace(oldName, rename.to));
}

/** The one stored user, who has the role `staff` and no capability. */
export const STAFF = { kind: 'stored', name: 'bob', roles: ['staff'], claims: {} };

/** Now and then a claim is missing, or has the wrong type, or is made to reach into others' branches. */
export function drawUser(dice) {
  if (dice.chance(0.08)) return dice.pick([{ kind: 'anonymous', claims: {} }, STAFF]);
  const claims = {
    tenant: [dice.pick(TENANTS), 7, ['acme'], '*'],
    org: [{ id: dice.pick(TENANTS) }, 'acme', { id: null }],
    level: [dice.below(4), '2', null],
    groups: [dice.some(TAGS, 0, 3), 'red', [1]],
    roles: [dice.pick([['editor'], 'editor', ['editor', 'reader'], ['reader']]), 'edit'],
  };
  const entries = Object.entries(claims)
    .filter(() => dice.chance(0.96))
    .map(([key, [right, ...wrong]]) => [key, dice.chance(0.95) ? right : dice.pick(wrong)]);
  return { kind: 'app', name: dice.pick(PEOPLE.slice(0, 3)), claims: Object.fromEntries(entries) };
}

const ALL_ACTIONS = { read: {}, create: {}, update: {}, delete: {} };

/** The most that a policy can give. */
export const EVERYTHING = {
  name: 'everything',
  who: 'anyone',
  branches: { '*': ['read', 'history', ...WRITING_RIGHTS] },
  classes: { Content: ALL_ACTIONS, Author: ALL_ACTIONS },
};

/** An app user with the name of the stored one, and claims that ask for more. */
export const SOMEBODY = { kind: 'app', name: STAFF.name, claims: { roles: ['admin', 'staff'] } };

/** Every class, field and right, so that all of the schema can be asked for, but not every document. */
export const drawWidePolicies = () => {
  const where = { _or: [MY_TENANT, { _ids: ['Article/a1', 'Author/ann', 'Author/bob'] }] };
  const rules = { ...ALL_ACTIONS, read: { where } };
  return [{ ...EVERYTHING, classes: { Content: rules, Author: rules } }];
};
