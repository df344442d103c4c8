/** Operators that look at all the rows of a query. */
import { isJsonArray } from '../../json/value.ts';
import { visitEach } from '../../query/triples/triple-source.ts';
import type { Clause } from '../clause.ts';
import type { Solution } from '../machine.ts';
import { bindAnswers, type Operators } from '../operator.ts';
import { Scope } from '../scope.ts';
import { sortPaced } from '../../common/sort.ts';
import { whole } from '../values/literals.ts';
import { compareTerms } from '../values/order.ts';
import { detach, isList, keyOf, resolve, sizeOf, Variable, type Term } from '../values/term.ts';

/** Reads a template of names or values. A template of one item gives that item, not a list. */
function templateOf(clause: Clause): Term {
  const { template } = clause.input;
  const read = (input: typeof template, ...steps: number[]) =>
    typeof input === 'string'
      ? clause.scope.variable(input)
      : clause.readValue(input, ['template', ...steps]);
  const term = isJsonArray(template) ? template.map((one, at) => read(one, at)) : read(template);
  // Once a constant is resolved, all the members that it gives are one object.
  return resolve(isList(term) && term.length === 1 ? term[0]! : term);
}

export const AGGREGATION: Operators = {
  async GroupBy(clause) {
    const { machine } = clause;
    const [keys, template] = [clause.variables('group_by'), templateOf(clause)];
    const query = await clause.query();
    const grouped = clause.value('grouped');
    return {
      leastSteps: query.leastSteps,
      run: (next) =>
        machine.rows.holding(async (hold, holdMember) => {
          const groups = new Map<string, { key: Term[]; members: Term[] }>();
          await query.run(() => {
            const [key, member] = [keys.map(detach), detach(template)];
            const group = groups.getOrInsertComputed(keyOf(key), () => {
              hold(sizeOf(key));
              return { key, members: [] };
            });
            holdMember(sizeOf(member), member === template);
            return group.members.push(member) > 0;
          });
          const sorted = await sortPaced(
            [...groups.values()],
            (a, b) => compareTerms(a.key, b.key),
            machine.step,
          );
          return visitEach(sorted, ({ key, members }) =>
            machine.attempt(
              () => machine.unify(keys, key) && machine.unify(grouped, members),
              next,
            ),
          );
        }),
    };
  },

  async Collect(clause) {
    const template = templateOf(clause);
    const query = await clause.query();
    const into = clause.value('into');
    return {
      leastSteps: query.leastSteps,
      run: (next) =>
        clause.machine.rows.holding(async (_, holdMember) => {
          const members: Term[] = [];
          await query.run(() => {
            const member = detach(template);
            holdMember(sizeOf(member), member === template);
            return members.push(member) > 0;
          });
          return bindAnswers(clause, [into], [[members]], next);
        }),
    };
  },

  async Count(clause) {
    const query = await clause.query('query', {}, new Scope(clause.scope));
    const count = clause.value('count');
    return {
      leastSteps: query.leastSteps,
      async run(next) {
        let rows = 0;
        await query.run(() => ++rows > 0);
        return bindAnswers(clause, [count], [[whole(rows)]], next);
      },
    };
  },

  async OrderBy(clause) {
    const { machine } = clause;
    const items = clause.parts('ordering');
    const signs = items.map((item) => {
      const order = item.has('order') ? item.text('order') : 'asc';
      return order === 'asc' ? 1 : order === 'desc' ? -1 : item.refuse('order', '"asc" or "desc"');
    });
    const variables = items.map((item) => clause.scope.variable(item.text('variable')));
    const query = await clause.query();
    const compare = (a: readonly Term[], b: readonly Term[]) => {
      for (const [at, sign] of signs.entries()) {
        const order = compareTerms(a[at]!, b[at]!);
        if (order !== 0) return order * sign;
      }
      return 0;
    };
    return {
      leastSteps: query.leastSteps,
      run: (next) =>
        machine.rows.holding(async (hold) => {
          const rows: { key: Term[]; solution: Solution }[] = [];
          const mark = machine.mark();
          await query.run(() => {
            const solution = machine.solutionSince(mark);
            hold(
              solution.reduce(
                (size, [cell]) => size + (cell instanceof Variable ? sizeOf(cell) : 1),
                0,
              ),
            );
            return rows.push({ key: variables.map(detach), solution }) > 0;
          });
          const sorted = await sortPaced(rows, (a, b) => compare(a.key, b.key), machine.step);
          return visitEach(sorted, ({ solution }) => machine.withSolution(solution, next));
        }),
    };
  },

  async Distinct(clause) {
    const [variables, query] = [clause.variables('variables'), await clause.query()];
    return {
      leastSteps: query.leastSteps,
      run: (next) =>
        clause.machine.rows.holding((hold) => {
          const seen = new Set<string>();
          return query.run(() => {
            const values = variables.map((variable) => resolve(variable));
            if (seen.size === seen.add(keyOf(values)).size) return true;
            hold(sizeOf(values));
            return next();
          });
        }),
    };
  },
};
