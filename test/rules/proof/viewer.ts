/**
 * One user of one world under one set of policies.
 *
 * Policies count branch by branch, and the past is seen under those that give `history`. So no one
 * copy need show all that a user sees. A lens is a place to send operations to, with the scope that
 * counts there, and with the refs that the copy for that scope shows rightly.
 */
import { MARK } from './documents.ts';
import { grantsOf, Rights } from './model.ts';
import { openClasses } from './open-classes.ts';
import { Pair } from './values.ts';
import { chainOf, DATABASE } from './world.ts';

export const keyOf = (scope) => scope.map(({ name }) => name).join();

export const pathOfBranch = (name) => `${DATABASE}/local/branch/${encodeURIComponent(name)}`;
const pathOfCommit = (id) => `${DATABASE}/local/commit/${id}`;

export const ID = /\b(?:Article|Review|Essay|Comment|Remark|Author|loose)\/\w+/g;

/** The time of a commit, in milliseconds, is a mark too. */
export const markOfTime = (time) => `q${Math.floor(time)}q`;

export class Viewer {
  #classes = new Map();
  #states = new Map();

  constructor(world, policies, user) {
    this.world = world;
    this.user = user;
    this.rights = new Rights(policies, user);
    this.branches = [...world.heads.keys()].filter((name) => this.rights.has('read', name));
  }

  classesFor({ classes }) {
    return this.#classes.getOrInsertComputed(classes, () =>
      openClasses(this.rights.policies, classes),
    );
  }

  /** Whether each of the user's rules for reading fits the classes of a commit. */
  fits(commit) {
    const { policies } = this.rights;
    const count = (state) => grantsOf(policies, 'read', state).length;
    return count(commit) === count(this.world.heads.get('main'));
  }

  /** A commit as the policies of `scope` show it. */
  stateOf(commit, scope) {
    return this.#states.getOrInsertComputed(`${commit.id} ${keyOf(scope)}`, () => ({
      classes: this.classesFor(commit),
      documents: this.rights.filter(scope, commit),
    }));
  }

  /** The policies that give `history` on a branch that leads to the commit along first parents. */
  pastScopeOf(commit) {
    const leading = [...this.world.heads].filter(([, head]) => chainOf(head).includes(commit));
    return this.rights.scope('history', ...leading.map(([name]) => name));
  }

  /** The marks and ids that the user may see somewhere. */
  get known() {
    if (this.#known) return this.#known;
    const { world, rights } = this;
    const shown = (commit, scope) => [...this.stateOf(commit, scope).documents.values()];
    const seen = [...world.heads].flatMap(([name, head]) => [
      shown(head, rights.scope('read', name)),
      ...chainOf(head).map((commit) => {
        const scope = this.pastScopeOf(commit);
        const [before, after] = [commit.parents[0], commit].map((one) =>
          JSON.stringify(one && [this.classesFor(one).definitions, shown(one, scope)]),
        );
        const { author, message, metadata, time } = commit.stored;
        return (
          scope.length > 0 &&
          before !== after && [before, after, author, message, metadata, markOfTime(time / 1000)]
        );
      }),
    ]);
    const text = JSON.stringify(seen);
    return (this.#known = new Set([...(text.match(MARK) ?? []), ...(text.match(ID) ?? [])]));
  }
  #known;

  /** Each readable branch, and now and then a commit. */
  drawPlace(dice) {
    const past = [...this.world.commits.values()].filter((one) => this.pastScopeOf(one).length > 0);
    if (past.length > 0 && dice.chance(0.07)) {
      const commit = dice.pick(past);
      return { commit, scope: this.pastScopeOf(commit) };
    }
    const branch = dice.pick(this.branches);
    return {
      branch,
      commit: this.world.heads.get(branch),
      scope: this.rights.scope('read', branch),
    };
  }

  /** Undefined for a commit that the copy has no state for. */
  lensAt(place, copy, wantsPast) {
    const { world, rights } = this;
    const isScope = (scope) => keyOf(scope) === keyOf(place.scope);
    const isPlain = ({ commit, branch }) =>
      chainOf(commit).every((one) => isScope(this.pastScopeOf(one))) &&
      (!branch ||
        (isScope(rights.scope('read', branch)) && isScope(rights.scope('history', branch))));
    const pairOf = ({ id }) => new Pair(id, copy.commits.get(id).stored.id);

    const hasPast = wantsPast && isPlain(place);
    const branches = this.branches.filter(
      (branch) => !hasPast || isPlain({ branch, commit: world.heads.get(branch) }),
    );
    const commits = [...world.commits.values()].filter(
      (commit) =>
        (hasPast || (commit === place.commit && !place.branch)) &&
        (commit === place.commit || isPlain({ commit })),
    );
    const refs = [...branches, ...branches].map((name) => new Pair(name, name));
    const { branch, commit } = place;
    const { ruled, copied } = pairOf(commit);
    return {
      ...place,
      world,
      viewer: this,
      copy,
      hasPast,
      isWhole: hasPast && branches.length === this.branches.length,
      path: branch
        ? new Pair(pathOfBranch(branch), pathOfBranch(branch))
        : new Pair(pathOfCommit(ruled), pathOfCommit(copied)),
      refs: [...refs, ...commits.map(pairOf)],
    };
  }

  /**
   * A lens without a copy, which may ask for anything. Each ref that is closed to the user is paired
   * with one that does not exist.
   */
  openLensAt(place) {
    const { world } = this;
    const branchPair = (name) =>
      new Pair(name, this.branches.includes(name) ? name : `${name.slice(0, -1)}x`);
    const commitPair = (commit) =>
      new Pair(
        commit.id,
        this.pastScopeOf(commit).length > 0 ||
          this.branches.some((name) => world.heads.get(name) === commit)
          ? commit.id
          : [...commit.id].reverse().join(''),
      );
    const branches = [...world.heads.keys()].map(branchPair);
    const path = place.branch ? pathOfBranch(place.branch) : pathOfCommit(place.commit.id);
    return {
      ...place,
      world,
      viewer: this,
      hasPast: true,
      isWhole: true,
      path: new Pair(path, path),
      refs: [
        ...branches,
        ...branches,
        new Pair('v1', 'v2'),
        ...world.commits.values().map(commitPair),
      ],
    };
  }
}
