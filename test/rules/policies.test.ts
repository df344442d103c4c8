import { describe, expect, test } from 'vitest';
import { policyProblems } from '../../src/rules/fit.ts';
import { appliesTo, readPolicies } from '../../src/rules/policies.ts';
import { Ruleset } from '../../src/rules/ruleset.ts';
import { enumeration, optional, schemaOf, set, STRING, type } from '../model/fixtures.ts';

const SCHEMA = schemaOf(
  enumeration('Stage', 'in review', 'done'),
  type('Label', { '@subdocument': [], '@key': { '@type': 'Random' }, text: STRING }),
  type('Crew', { name: STRING }),
  type('Job', {
    'due-day': optional('xsd:int'),
    title: STRING,
    stage: 'Stage',
    crew: 'Crew',
    labels: set('Label'),
  }),
);

const policy = (parts) => ({ name: 'p', who: 'anyone', branches: { main: ['read'] }, ...parts });
const reading = (read, name = 'Job') => policy({ classes: { [name]: { read } } });
const appUser = (claims, name = 'ida') => ({ name, kind: 'app', claims, roles: [] });

describe('a bad policy is refused, with its place', () => {
  test.each([
    [7, 'In policy 1: expected an object, got 7'],
    [policy({ name: '' }), 'In policy 1, name: expected a text'],
    [policy({ class: {} }), 'In policy "p": unknown key "class"; did you mean "classes"?'],
    [policy({ who: 'all' }), 'In policy "p", who: expected "anyone"'],
    [policy({ who: { claim: 'roles' } }), 'In policy "p", who: expected'],
    [policy({ who: { role: 'a', users: ['b'] } }), 'In policy "p", who: expected'],
    [policy({ branches: undefined }), 'branches: expected an object, got nothing'],
    [policy({ branches: { main: ['raed'] } }), 'branches.main: unknown right "raed"'],
    [policy({ branches: { '{tenant}/*': ['read'] } }), 'branches.{tenant}/*: expected a branch'],
    [policy({ classes: { Job: { list: {} } } }), 'classes.Job: unknown key "list"'],
    [reading({ check: {} }), 'classes.Job.read: unknown key "check"'],
    [reading({ where: null }), 'classes.Job.read.where: expected an object, got null'],
    [reading({ hide: 'title' }), 'classes.Job.read.hide: expected a list of texts'],
  ])('%j', (written, message) => {
    expect(() => readPolicies([JSON.parse(JSON.stringify(written))])).toThrow(message);
  });

  test('two with one name', () => {
    expect(() => readPolicies([policy({}), policy({})])).toThrow('another policy has this name');
  });

  test.each([
    [reading({}, 'Jobs'), 'classes.Jobs.read: unknown class "Jobs"; did you mean "Job"?'],
    [reading({}, 'Label'), "Label is a subdocument, which its holder's rule covers"],
    [reading({ hide: ['titel'] }), 'read.hide: unknown field "titel"; did you mean "title"?'],
    [reading({ fields: ['labels.txt'] }), 'read.fields: unknown field "txt"'],
    [reading({ hide: ['crew.name'] }), 'crew holds no subdocuments'],
    [reading({ where: { crew: { nam: { eq: 'a' } } } }), 'where.crew: unknown field "nam"'],
    [reading({ where: { title: { eq: null } } }), 'where.title.eq: expected a text, got null'],
    [reading({ where: { title: null } }), 'where.title: expected an object'],
    [reading({ where: { title: { is: 'a' } } }), 'where.title: unknown condition "is"'],
    [reading({ where: { stage: { ne: 'dnoe' } } }), 'expected a value of Stage, got "dnoe"'],
    [reading({ where: { labels: { text: {} } } }), 'where.labels: unknown condition "text"'],
    [reading({ where: { title: { eq: { $user: 'id' } } } }), 'expected {"$claim": KEY}'],
    [reading({ where: { title: { regex: '(' } } }), 'where.title: '],
  ])('%j', (written, message) => {
    expect(policyProblems(readPolicies([written]), SCHEMA)).toEqual([
      expect.stringContaining(message),
    ]);
  });

  test('names may be spelt as GraphQL spells them', () => {
    const where = { due_day: { gt: 3 }, stage: { eq: 'in_review' } };
    const backlink = { _crew_of_Job: { someHave: where } };
    const policies = [reading({ where, hide: ['due_day'] }), reading({ where: backlink }, 'Crew')];
    for (const one of policies) expect(policyProblems(readPolicies([one]), SCHEMA)).toEqual([]);
  });
});

test.each([
  ['signedIn', appUser({}), true],
  ['signedIn', { ...appUser({}), kind: 'anonymous' }, false],
  [{ claim: 'roles', has: 'editor' }, appUser({ roles: ['a', 'editor'] }), true],
  [{ claim: 'roles', has: 'editor' }, appUser({ roles: 'editors' }), false],
  [{ claim: ['app', 'level'], has: 3 }, appUser({ app: { level: 3 } }), true],
  [{ claim: 'app.level', has: 3 }, appUser({ app: { level: 3 } }), false],
  [{ users: ['ida'] }, appUser({}), false],
  [{ users: ['app:ida'] }, appUser({}), true],
  [{ users: ['ida'] }, { ...appUser({}), kind: 'stored' }, true],
  [{ role: 'clerk' }, { ...appUser({}), kind: 'stored', roles: ['clerk'] }, true],
])('who %j, for %j: %s', (who, subject, applies) => {
  expect(appliesTo(readPolicies([policy({ who })])[0], subject)).toBe(applies);
});

test.each([
  ['main', {}, 'main2', false],
  ['*', {}, 'a/b', true],
  ['a*b*c', {}, 'abxbc', true],
  ['ab*ba', {}, 'aba', false],
  ['{user}/*', {}, 'ida/x/y', true],
  ['{user}/*', {}, 'idas/x', false],
  ['{claims.org}/*', { org: 'acme' }, 'acme/x', true],
  ['{claims.org}/*', { org: 42 }, '42/x', true],
  ['{claims.org}/*', { org: '*' }, 'acme/x', false],
  ['{claims.org}/*', { org: 'acme/x' }, 'acme/x/y', false],
  ['{claims.org}*', { org: '' }, 'acme/x', false],
  ['{claims.org}/*', { org: ['acme'] }, 'acme/x', false],
  ['{claims.org}/*', {}, 'undefined/x', false],
])('the pattern %s, with %j, on %s: %s', (pattern, claims, branch, opens) => {
  const policies = readPolicies([policy({ branches: { [pattern]: ['read'] } })]);
  expect(new Ruleset(appUser(claims), policies).scope('read', branch).isEmpty).toBe(!opens);
});

test.each([
  [{ title: { ne: { $claim: 'x' } } }, 'a', [undefined, null, 7, ['a'], { $claim: 'y' }]],
  [{ _not: { due_day: { eq: { $claim: 'x' } } } }, 7, [undefined, '7', true]],
  [{ title: { notIn: { $claim: 'x' } } }, ['a'], ['a', [7], [null]]],
  [{ _or: [{}, { stage: { ne: { $claim: 'x' } } }] }, 'done', ['undone']],
  [{ crew: { _id: { $claim: 'x' } } }, 'Crew/a', ['', 7]],
])('under %j, a claim that does not fit makes the rule match nothing', (where, good, bad) => {
  const policies = readPolicies([reading({ where })]);
  const count = (x) =>
    new Ruleset(appUser({ x }), policies).scope('read', 'main').grants(SCHEMA, 'read').length;
  expect([good, ...bad].map(count)).toEqual([1, ...bad.map(() => 0)]);
});
