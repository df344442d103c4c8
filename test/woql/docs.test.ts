import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { OPERATORS } from '../../src/woql/operators/operators.ts';
import { openShop, W } from './shop.ts';

const PAGE = readFileSync(new URL('../../docs/woql.md', import.meta.url), 'utf8');

test('the examples of the tutorial give the rows that it shows', async () => {
  const { rows } = await openShop();
  const examples = [...PAGE.matchAll(/```js\n([^`]+)\/\/ (.+)\n```/g)];
  expect(examples).toHaveLength(PAGE.split('```js').length - 1);
  for (const [, code, shown] of examples) {
    const query = new Function('WOQL', `return ${code}`)(W);
    expect(await rows(query), code).toEqual(JSON.parse(shown));
  }
});

test('the table lists exactly the operators that exist', () => {
  const table = PAGE.slice(PAGE.indexOf('## Operators'), PAGE.indexOf('## Limits'));
  const listed = [...table.matchAll(/^\| (`[^|]+)\|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
  expect(listed.sort()).toEqual(Object.keys(OPERATORS).sort());
});
