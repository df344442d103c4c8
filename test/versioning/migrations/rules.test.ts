import { describe, test } from 'vitest';
import { checkRule, DIRECTIONS, merging } from './check-rule.ts';
import { useStore } from './fixtures.ts';
import { RULES } from './rules.ts';

const store = useStore();

describe.each(RULES)('$name', (rule) => {
  test.each(DIRECTIONS)('where ours is %s', async (ours, theirs) => {
    const meeting = await merging(await store.create(), rule[ours], rule[theirs]);
    await checkRule(rule, [ours, theirs], meeting);
  });
});
