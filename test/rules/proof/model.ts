/**
 * What policies let a user see, worked out on plain JSON in the slowest and simplest way. It shares
 * no code with `src/`. A state is `{ classes, documents }`, and a scope is a list of policies.
 */
import { isCollection, membersOf } from './classes.ts';

const claimOf = (user, key) => [key].flat().reduce((value, one) => value?.[one], user.claims);

function appliesTo({ who }, user) {
  if (who === 'anyone') return true;
  if (who === 'signedIn') return user.kind !== 'anonymous';
  if (who.users) return who.users.includes(user.kind === 'app' ? `app:${user.name}` : user.name);
  if (who.role) return user.roles?.includes(who.role) ?? false;
  return [claimOf(user, who.claim)].flat().includes(who.has);
}

function matchesBranch(pattern, user, branch) {
  const source = pattern.replaceAll('*', '.*').replace(/\{(?:claims\.)?(\w+)\}/g, (whole, key) => {
    const value = whole === '{user}' ? user.name : claimOf(user, key);
    return typeof value === 'string' ? RegExp.escape(value) : '(?!)';
  });
  return new RegExp(`^${source}$`).test(branch);
}

const OPERATORS = {
  eq: (value, operand) => value === operand,
  ne: (value, operand) => value !== operand,
  le: (value, operand) => value <= operand,
  gt: (value, operand) => value > operand,
  in: (value, operand) => operand.includes(value),
  startsWith: (value, operand) => value.startsWith(operand),
};

/** The rule names what the classes lack, or a claim that the user lacks. */
class Misfit extends Error {}

function misfit() {
  throw new Misfit();
}

function operandOf(written, field, user, isList) {
  if (!user) return undefined;
  const value = written.$claim
    ? claimOf(user, written.$claim)
    : written.$user
      ? user.name
      : written;
  const fits = (one) => typeof one === (field.range === 'xsd:int' ? 'number' : 'string');
  return (isList ? Array.isArray(value) && value.every(fits) : fits(value)) ? value : misfit();
}

const all = (tests) => (value) => tests.every((test) => test(value));
const eachKey = (filter, read) => all(Object.entries(filter).map(([key, part]) => read(key, part)));

/** A filter as a function of a document. */
function conditionOf(state, type, filter, user) {
  const { classes, documents } = state;
  const inner = (innerType, part) => conditionOf(state, innerType, part, user);
  const collection = (part, member) =>
    eachKey(part, (key, condition) => {
      const test = member(condition);
      return (members) => (key === 'someHave' ? members.some(test) : members.every(test));
    });
  const single = (field, part) =>
    eachKey(part, (key, written) => {
      if (/isNull$/.test(key)) return (value) => (value === undefined) === written;
      if (field.kind === 'value') {
        const operand = operandOf(written, field, user, key === 'in');
        return (value) => value !== undefined && OPERATORS[key](value, operand);
      }
      const test = inner(field.range, { [key]: written });
      return (value) => value !== undefined && test(documents.get(value) ?? value);
    });

  return eachKey(filter, (key, part) => {
    if (key === '_ids') return (document) => part.includes(document['@id']);
    if (key === '_and' || key === '_or' || key === '_not') {
      const tests = [part].flat().map((one) => inner(type, one));
      if (key === '_and') return all(tests);
      return (document) => tests.some((test) => test(document)) === (key === '_or');
    }
    if (key === '_as') {
      const tests = Object.entries(part).map(([one, own]) => [
        one,
        inner(classes.get(one) ? one : misfit(), own),
      ]);
      return (document) =>
        tests.some(([one, test]) => classes.isA(document['@type'], one) && test(document));
    }
    // Unlike the others, the named backlink `articles` also comes from descendants.
    const isNamed = key === 'articles';
    const [, name, from] = /^_(\w+)_of_(\w+)$/.exec(isNamed ? '_author_of_Article' : key) ?? [];
    if (from) {
      const field = (classes.get(from) && classes.fieldOf(from, name)) ?? misfit();
      const test = collection(part, (condition) => inner(from, condition));
      const sources = [...documents.values()].filter(({ '@type': own }) =>
        isNamed ? classes.isA(own, from) : own === from,
      );
      return ({ '@id': id }) =>
        test(sources.filter((one) => membersOf(one[name], field).includes(id)));
    }
    const field = classes.fieldOf(type, key) ?? misfit();
    if (!isCollection(field)) {
      const test = single(field, part);
      return (document) => test(document[key]);
    }
    const test = collection(part, (condition) => single(field, condition));
    return (document) => test(document[key] ?? []);
  });
}

const isWithin = (path, outer) => path === outer || path.startsWith(`${outer}.`);

/** Throws a `Misfit`, or gives the rule's parts as functions. Without a user, any claim fits. */
function grantOf(state, type, rule, user) {
  const { classes } = state;
  if (!classes.get(type)) misfit();
  const { fields, hide = [] } = rule;
  for (const path of [...(fields ?? []), ...hide]) {
    path.split('.').reduce((owner, name) => (classes.fieldOf(owner, name) ?? misfit()).range, type);
  }
  const forced = Object.entries(rule.set ?? {}).map(([name, written]) => [
    name,
    operandOf(written, classes.fieldOf(type, name), user),
  ]);
  return {
    rule,
    covers: (document) => classes.isA(document['@type'], type),
    where: conditionOf(state, type, rule.where ?? {}, user),
    check: conditionOf(state, type, rule.check ?? {}, user),
    set: Object.fromEntries(forced),
    /** A path is written as in a policy: `seo.keywords`. */
    opens: (path) =>
      !hide.some((closed) => isWithin(path, closed)) &&
      (fields?.some((open) => isWithin(path, open) || isWithin(open, path)) ?? true),
  };
}

/** The rules for an action that fit the state and the user. The others match nothing. */
export function grantsOf(scope, action, state, user?) {
  return scope
    .flatMap(({ classes }) => Object.entries(classes))
    .filter(([, rules]) => rules[action])
    .flatMap(([type, rules]) => {
      try {
        return grantOf(state, type, rules[action], user);
      } catch (error) {
        if (error instanceof Misfit) return [];
        throw error;
      }
    });
}

/** What the policies give one user. */
export class Rights {
  constructor(policies, user) {
    this.user = user;
    this.policies = policies.filter((policy) => appliesTo(policy, user));
  }

  /** The policies that give the right on any of the branches. */
  scope(right, ...names) {
    return this.policies.filter(({ branches }) =>
      Object.entries(branches).some(
        ([pattern, rights]) =>
          rights.includes(right) && names.some((name) => matchesBranch(pattern, this.user, name)),
      ),
    );
  }

  has(right, branch) {
    return this.scope(right, branch).length > 0;
  }

  grants(scope, action, state) {
    return grantsOf(scope, action, state, this.user);
  }

  /** By the id of each document that shows: whether a path of it does. */
  sight(scope, state) {
    const grants = this.grants(scope, 'read', state);
    const sight = new Map();
    for (const [id, document] of state.documents) {
      const own = grants.filter(({ covers, where }) => covers(document) && where(document));
      if (own.length > 0) sight.set(id, (path) => own.some(({ opens }) => opens(path)));
    }
    return sight;
  }

  /** The documents of a state without what is hidden, links to hidden documents included. */
  filter(scope, state) {
    const sight = this.sight(scope, state);
    function strip(object, shows, prefix) {
      const kept = { '@type': object['@type'], ...(object['@id'] && { '@id': object['@id'] }) };
      for (const field of state.classes.fieldsOf(object['@type'])) {
        const path = prefix + field.name;
        const members = membersOf(shows(path) ? object[field.name] : undefined, field)
          .filter((member) => field.kind !== 'link' || sight.has(member))
          .map((member) =>
            field.kind === 'subdocument' ? strip(member, shows, `${path}.`) : member,
          );
        if (members.length > 0) kept[field.name] = isCollection(field) ? members : members[0];
      }
      return kept;
    }
    return new Map(
      [...sight].map(([id, shows]) => [id, strip(state.documents.get(id), shows, '')]),
    );
  }
}
