/** Plays the cases of one seed: a world, its policies, two users, and their operations. */
import { buildClientSchema, getIntrospectionQuery } from 'graphql';
import { Copy } from './copy.ts';
import { checkBranching, checkMerge } from './merges.ts';
import { checkOthersProposal, checkOwnProposal } from './proposals.ts';
import { Dice } from './dice.ts';
import { drawPolicies, drawUser } from './policies.ts';
import { checkOpenQuery, checkQuery, checkSubscription } from './reads.ts';
import { keyOf, Viewer } from './viewer.ts';
import { DATABASE, drawWorld } from './world.ts';
import { checkWrite } from './writes.ts';

export const CASES_OF_A_SEED = 50;
const USERS = 2;
/** These come on top of the cases, since they have no copy to be compared with. */
const OPEN_QUERIES_OF_A_USER = 3;

/** Each with how often it is drawn. One that the user's schema has no field for makes a query. */
const CHECKS = [
  [checkQuery, 22],
  [checkSubscription, 4],
  [checkWrite, 13],
  [checkBranching, 1],
  [checkMerge, 5],
  [checkOwnProposal, 2],
  [checkOthersProposal, 3],
];

const INTROSPECTION = {
  query: getIntrospectionQuery({ descriptions: false, inputValueDeprecation: true, oneOf: true }),
};

export async function introspect(side, path, user?) {
  const [{ data, errors }] = await side.post(path, INTROSPECTION, user);
  if (errors) throw new Error(`${path}: ${errors[0].message}`);
  return buildClientSchema(data, { assumeValid: true });
}

export class Proof {
  /** How many cases there were of each kind. */
  counts = {};
  /** The kinds of field and argument that a compared answer had: see `kindOf`. */
  covered = new Set();
  failures = [];
  #fullSchemas = new Map();

  /** Operations prefer the kinds in `wanted` that are not covered yet, and then depend on the seeds before. */
  constructor(stage, { wanted = new Set(), policiesFor = drawPolicies } = {}) {
    Object.assign(this, { stage, wanted, policiesFor });
  }

  get missing() {
    return this.wanted.difference(this.covered);
  }

  /** Whether some kind that is missing has this text in it. */
  lacks(text) {
    return this.missing.values().some((kind) => kind.includes(text));
  }

  count(kind) {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
  }

  /** The first failures, as text. */
  report() {
    return this.failures.slice(0, 3).map((failure) => JSON.stringify(failure));
  }

  async play(seed) {
    const { real, copies } = this.stage;
    const dice = new Dice(seed);
    const world = await drawWorld(real, dice);
    const viewers = [];
    let policies;
    // A user who may read no branch would make a case of nothing but a refusal.
    while (viewers.length < USERS) {
      policies = this.policiesFor(dice, world);
      const drawn = dice.times(6, 6, () => new Viewer(world, policies, drawUser(dice)));
      viewers.splice(
        0,
        USERS,
        ...drawn.filter(({ branches }) => branches.length > 0).slice(0, USERS),
      );
    }
    await world.database.rules.set(policies);
    this.count('worlds');

    const schemas = new Map();
    for (const [number, viewer] of viewers.entries()) {
      const run = async (check, index, lens) => {
        const { user, rights } = viewer;
        const path = lens.path.ruled;
        const key = `${keyOf(rights.policies)} ${lens.commit.stored.schema}`;
        const trial = {
          proof: this,
          lens,
          // Both users have the same dice for texts, so that they meet in the caches of operations.
          textDice: new Dice(seed, index),
          valueDice: new Dice(seed, index, number),
          schema: await schemas.getOrInsertComputed(key, () => introspect(real, path, user)),
          getFullSchema: () =>
            this.#fullSchemas.getOrInsertComputed(lens.commit.stored.schema, () =>
              introspect(real, path),
            ),
          fail: (reason, details) =>
            void this.failures.push({ reason, seed, index, path, user, ...details, policies }),
        };
        await check(trial);
        for (const fault of [real, copies].flatMap(({ faults }) => faults.splice(0)))
          trial.fail('A fault', { fault: fault.stack });
      };

      for (let index = 0; index < OPEN_QUERIES_OF_A_USER; index++)
        await run(checkOpenQuery, `open ${index}`, viewer.openLensAt(viewer.drawPlace(dice)));

      const cases = Array.from({ length: CASES_OF_A_SEED / USERS }, (_, index) => ({
        index,
        place: viewer.drawPlace(dice),
      }));
      for (const group of Map.groupBy(cases, ({ place }) => keyOf(place.scope)).values()) {
        const copy = await Copy.make(copies, viewer, group[0].place.scope);
        this.count('copies');
        for (const { index, place } of group) {
          const kindDice = new Dice(seed, index, 'kind');
          const [check] = kindDice.weighted(CHECKS, ([, weight]) =>
            this.wanted.size > 0 ? Math.min(weight, 6) : weight,
          );
          await run(
            place.branch ? check : checkQuery,
            index,
            viewer.lensAt(place, copy, kindDice.chance(0.85)),
          );
          this.count('cases');
        }
        await copies.varve.deleteDatabase(DATABASE);
      }
    }
    await real.varve.deleteDatabase(DATABASE);
  }
}
