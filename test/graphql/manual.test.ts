import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ADMIN, startTestServer } from '../support/server.ts';

const page = readFileSync(new URL('../../docs/graphql.md', import.meta.url), 'utf8');

/** Each operation, with the `variables`, `data` or `error` blocks that follow it. */
function examplesOf(markdown) {
  const examples = [];
  for (const [, kind, text] of markdown.matchAll(/^```(?:json )?(\w+)\n(.*?)^```$/gms)) {
    if (kind === 'graphql') examples.push({ query: text });
    else examples.at(-1)[kind] = JSON.parse(text);
  }
  return examples;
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

test('the examples of the manual give the answers shown', async () => {
  await using server = await startTestServer();
  const examples = examplesOf(page);
  expect(examples.length).toBeGreaterThan(10);
  for (const { query, variables, data, error } of examples) {
    const path = /^# \/api\/graphql\/(.*)/.exec(query)?.[1] ?? 'admin/teas';
    const answer = await (query.startsWith('subscription')
      ? firstEvent(`${server.url}/api/graphql/${path}`, query)
      : server.graphql(path, query, variables));
    expect(answer.errors?.[0].extensions, query).toEqual(error);
    if (data) expect(answer.data, query).toEqual(data);
  }
});
