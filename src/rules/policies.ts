/**
 * Policies as their author writes them, checked for all that needs no classes. `fit.ts` lays them
 * over the classes of a state.
 */
import { hash } from 'node:crypto';
import { VarveError } from '../common/errors.ts';
import { printJson } from '../json/print.ts';
import {
  getOwn,
  isJsonArray,
  isJsonObject,
  jsonEquals,
  type Json,
  type JsonObject,
} from '../json/value.ts';
import { nearestName } from '../model/nearest-name.ts';
import { show } from '../model/report.ts';
import { readPattern, type BranchPattern } from './branch-pattern.ts';
import { getClaim, readClaimPath, type Subject } from './subject.ts';

export type { Subject } from './subject.ts';

const BRANCH_RIGHTS = [
  'read',
  'history',
  'write',
  'create',
  'delete',
  'propose',
  'approve',
] as const;

export type BranchRight = (typeof BRANCH_RIGHTS)[number];

const RULE_KEYS = {
  read: ['where', 'fields', 'hide'],
  create: ['check', 'set', 'fields', 'hide'],
  update: ['where', 'check', 'set', 'fields', 'hide'],
  delete: ['where'],
} as const;

export type RuleAction = keyof typeof RULE_KEYS;

/** What one policy allows for one action on one class. */
export interface Rule {
  /** Where it is written, for messages: `policy "editors", classes.Article.update`. */
  readonly place: string;
  readonly className: string;
  readonly action: RuleAction;
  readonly where?: JsonObject;
  readonly check?: JsonObject;
  readonly set?: JsonObject;
  readonly fields?: readonly string[];
  readonly hide?: readonly string[];
}

type Who =
  | { readonly kind: 'anyone' | 'signedIn' }
  | { readonly kind: 'claim'; readonly path: readonly string[]; readonly has: Json }
  | { readonly kind: 'users'; readonly names: readonly string[] }
  | { readonly kind: 'role'; readonly name: string };

export interface Policy {
  readonly name: string;
  /** The hash of all that it says. */
  readonly key: string;
  readonly who: Who;
  readonly branches: readonly { pattern: BranchPattern; rights: ReadonlySet<BranchRight> }[];
  readonly rules: readonly Rule[];
}

/** Throws `BAD_INPUT`, and names the place. */
export function readPolicies(written: readonly Json[]): Policy[] {
  const names = new Set<string>();
  return written.map((one, index) => {
    const name = isJsonObject(one) ? getOwn(one, 'name') : undefined;
    const place = `policy ${typeof name === 'string' && name ? show(name) : index + 1}`;
    const parts = readObject(one, place, ['name', 'who', 'branches', 'classes']);
    if (typeof name !== 'string' || name === '') throw expected(`${place}, name`, 'a text', name);
    if (names.size === names.add(name).size) throw refusal(place, 'another policy has this name');
    return {
      name,
      key: hash('sha256', printJson(one), 'base64url'),
      who: readWho(getOwn(parts, 'who'), `${place}, who`),
      branches: readBranches(getOwn(parts, 'branches'), `${place}, branches`),
      rules: readClasses(getOwn(parts, 'classes') ?? {}, `${place}, classes`),
    };
  });
}

export function appliesTo({ who }: Policy, subject: Subject): boolean {
  switch (who.kind) {
    case 'anyone':
      return true;
    case 'signedIn':
      return subject.kind !== 'anonymous';
    case 'claim': {
      const claim = getClaim(subject, who.path);
      return (isJsonArray(claim) ? claim : [claim]).some((one) => jsonEquals(one, who.has));
    }
    case 'users':
      // An identity provider chooses its own names, so they must not pass for stored users'.
      return who.names.includes(subject.kind === 'app' ? `app:${subject.name}` : subject.name);
    case 'role':
      return subject.kind === 'stored' && subject.roles.includes(who.name);
  }
}

function readWho(written: Json | undefined, place: string): Who {
  if (written === 'anyone' || written === 'signedIn') return { kind: written };
  if (isJsonObject(written)) {
    const { claim, has, users, role } = readObject(written, place, [
      'claim',
      'has',
      'users',
      'role',
    ]);
    const count = Object.keys(written).length;
    if (count === 1 && users) return { kind: 'users', names: readTexts(users, `${place}.users`) };
    if (count === 1 && typeof role === 'string') return { kind: 'role', name: role };
    const path = readClaimPath(claim);
    const isValue = has !== undefined && has !== null && !isJsonArray(has) && !isJsonObject(has);
    if (count === 2 && path && isValue) return { kind: 'claim', path, has };
  }
  const forms = '"anyone", "signedIn", { claim, has }, { users } or { role }';
  throw expected(place, forms, written);
}

function readBranches(written: Json | undefined, place: string): Policy['branches'] {
  return Object.entries(readObject(written, place)).map(([text, rights]) => {
    const here = `${place}.${text}`;
    const pattern = readPattern(text);
    if (!pattern) throw expected(here, 'a branch name with *, {user} or {claims.KEY}', text);
    const names = readTexts(rights, here);
    for (const name of names) requireKnown('right', name, BRANCH_RIGHTS, here);
    return { pattern, rights: new Set(names as BranchRight[]) };
  });
}

function readClasses(written: Json, place: string): Rule[] {
  return Object.entries(readObject(written, place)).flatMap(([className, actions]) =>
    Object.entries(readObject(actions, `${place}.${className}`, Object.keys(RULE_KEYS))).map(
      ([action, rule]) =>
        readRule(rule, className, action as RuleAction, `${place}.${className}.${action}`),
    ),
  );
}

function readRule(written: Json, className: string, action: RuleAction, place: string): Rule {
  const parts = Object.entries(readObject(written, place, RULE_KEYS[action])).map(([key, part]) => {
    const read = key === 'fields' || key === 'hide' ? readTexts : readObject;
    return [key, read(part, `${place}.${key}`)] as const;
  });
  return { ...Object.fromEntries(parts), place, className, action };
}

function readObject(written: Json | undefined, place: string, keys?: readonly string[]) {
  if (!isJsonObject(written)) throw expected(place, 'an object', written);
  if (keys) for (const key of Object.keys(written)) requireKnown('key', key, keys, place);
  return written;
}

function readTexts(written: Json, place: string): readonly string[] {
  if (isJsonArray(written) && written.every((one) => typeof one === 'string')) return written;
  throw expected(place, 'a list of texts', written);
}

function requireKnown(what: string, name: string, known: readonly string[], place: string): void {
  if (!known.includes(name)) throw unknown(place, what, name, known);
}

export const refusal = (place: string, text: string): VarveError =>
  new VarveError('BAD_INPUT', `In ${place}: ${text}`);

export const expected = (place: string, what: string, found: Json | undefined): VarveError =>
  refusal(place, `expected ${what}, got ${found === undefined ? 'nothing' : show(found)}`);

export function unknown(place: string, what: string, name: string, known: readonly string[]) {
  const nearest = nearestName(name, known);
  const advice = nearest === undefined ? '' : `; did you mean ${show(nearest)}?`;
  return refusal(place, `unknown ${what} ${show(name)}${advice}`);
}
