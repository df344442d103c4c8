/** Operators that combine queries, or choose among their rows. */
import { visitEach } from '../../query/triples/triple-source.ts';
import type { Clause } from '../clause.ts';
import { conjunction } from '../conjunction.ts';
import type { Conjunct, Goal, Next } from '../goal.ts';
import type { Operators } from '../operator.ts';
import { Scope } from '../scope.ts';

const TRUE: Goal = { run: async (next) => next() };

/** Calls `then` for each row of `test`, or `otherwise` if it has none. */
async function branch(test: Goal, then: Next, otherwise: Next) {
  let hasRows = false;
  const goesOn = await test.run(() => ((hasRows = true), then()));
  return hasRows ? goesOn : otherwise();
}

function firstRows(limit: number, query: Goal): Goal {
  return {
    isFence: true,
    async run(next) {
      let [left, goesOn] = [limit, true];
      if (left > 0) await query.run(async () => (goesOn = await next()) && --left > 0);
      return goesOn;
    },
  };
}

async function and(clause: Clause): Promise<Goal> {
  const planning = clause.program.options.optimize ? 'cost and inputs' : 'cost';
  // The npm client nests chained conjunctions. They are flattened so that they can be planned as
  // one.
  const open = (one: Clause): Clause[] =>
    one.input['@type'] === 'And' ? one.parts('and').flatMap(open) : [one];
  const { mentions } = clause.scope;
  const goals: Conjunct[] = [];
  for (const part of open(clause)) {
    const first = mentions.length;
    const goal = await clause.program.compile(part);
    const end = mentions.length;
    goals.push({ ...goal, variables: () => mentions.slice(first, end) });
  }
  return conjunction(clause.machine, goals, clause.place.isPinned ? 'none' : planning);
}

export const CONTROL: Operators = {
  And: and,
  True: () => TRUE,
  Comment: () => TRUE,

  async Or(clause) {
    const branches = await clause.queries('or');
    const { machine } = clause;
    return {
      async leastSteps() {
        let steps = 0;
        for (const one of branches) steps += (await one.leastSteps?.()) ?? 0;
        return steps;
      },
      run: (next) =>
        visitEach(branches, (one) =>
          machine.attempt(
            () => true,
            () => one.run(next),
          ),
        ),
    };
  },

  async Not(clause) {
    const query = await clause.query();
    return { run: async (next) => !(await query.run(() => false)) || next() };
  },

  async Optional(clause) {
    const query = await clause.query();
    return { leastSteps: query.leastSteps, run: (next) => branch(query, next, next) };
  },

  async If(clause) {
    const [test, then] = [await clause.query('test'), await clause.query('then')];
    const otherwise = clause.has('else') ? await clause.query('else') : TRUE;
    return {
      run: (next) =>
        branch(
          test,
          () => then.run(next),
          () => otherwise.run(next),
        ),
    };
  },

  async When(clause) {
    const [query, consequent] = [await clause.query(), await clause.query('consequent')];
    return { run: async (next) => (await query.run(() => consequent.run(next))) && next() };
  },

  async Select(clause) {
    const names = clause.names('variables');
    const scope = new Scope(clause.scope);
    const query = await clause.query('query', {}, scope);
    scope.publish(names);
    return query;
  },

  Limit: async (clause) => firstRows(clause.count('limit'), await clause.query()),
  Once: async (clause) => firstRows(1, await clause.query()),

  async Start(clause) {
    const [start, query] = [clause.count('start'), await clause.query()];
    return {
      isFence: true,
      leastSteps: query.leastSteps,
      run(next) {
        let skipped = 0;
        return query.run(() => skipped++ < start || next());
      },
    };
  },

  async Pin(clause) {
    const query = await clause.query('query', { isPinned: true });
    return { isFence: true, leastSteps: query.leastSteps, run: (next) => query.run(next) };
  },

  Immediately: (clause) => clause.query('query', { isImmediate: true }),

  async Call(clause) {
    const { machine, place, program } = clause;
    const name = clause.text('name');
    const given = clause.has('arguments')
      ? clause.parts('arguments').map((one) => one.readValue(one.input, []))
      : [];
    await program.namedQueries.require(name, given.length);
    return {
      run: async (next) =>
        visitEach(await program.namedQueries.answers(name, given, place), (answer) =>
          machine.attempt(() => machine.unify(given, answer), next),
        ),
    };
  },
};
