import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ADMIN, basic, startTestServer } from '../support/server.ts';

/** Each operation, with the `variables`, `data`, `error` or `violations` blocks that follow it. */
function examplesOf(page) {
  const markdown = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  const [classes, examples] = [[], []];
  for (const [, kind, text] of markdown.matchAll(/^```(?:json )?(\w+)\n(.*?)^```$/gms)) {
    if (kind === 'graphql') examples.push({ query: text });
    else if (kind === 'class') classes.push(JSON.parse(text));
    else examples.at(-1)[kind] = JSON.parse(text);
  }
  return { classes, examples };
}

async function firstEvent(url, query) {
  const headers = { Authorization: ADMIN, Accept: 'application/x-ndjson' };
  const { body } = await fetch(`${url}?${new URLSearchParams({ query })}`, { headers });
  let text = '';
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    const [line] = /^\{.*\n/m.exec((text += chunk)) ?? [];
    if (line) return JSON.parse(line);
  }
}

test.each([
  ['graphql.md', 'admin/teas'],
  ['versioning.md', 'admin/lakes'],
  ['constraints.md', 'admin/seeds'],
  ['links.md', 'admin/press'],
  ['lean-schema.md', 'admin/sky'],
  ['times.md', 'admin/journal'],
  ['review.md', 'admin/bank'],
])('the examples of docs/%s give the answers shown', async (page, database) => {
  await using server = await startTestServer();
  const { classes, examples } = examplesOf(page);
  if (classes.length > 0) await server.createDatabase(database, classes);
  expect(examples.length).toBeGreaterThan(2);
  let proposal;
  for (const { query, variables = proposal, data, error, violations } of examples) {
    const path = /^# \/api\/graphql\/(.*)/.exec(query)?.[1] ?? database;
    const user = /^# as (.*)/.exec(query)?.[1];
    const headers = {
      ...(user && { Authorization: basic(user, `${user}-secret`) }),
      ...(query.startsWith('# Varve-Schema: lean') && { 'Varve-Schema': 'lean' }),
    };
    const answer = await (query.startsWith('subscription')
      ? firstEvent(`${server.url}/api/graphql/${path}`, query)
      : server.graphql(path, query, variables, headers));
    const refusal = answer.errors?.[0].extensions;
    if (violations) expect(refusal, query).toMatchObject({ violations });
    else expect(refusal, query).toEqual(error);
    if (data) expect(answer.data, query).toEqual(data);
    proposal = answer.data?._submitMutation ?? proposal;
  }
});
