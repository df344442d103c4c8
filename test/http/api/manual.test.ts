/** Runs the `curl` commands of the manual, and compares the answers with the comments after them. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { basic } from '../../support/server.ts';
import { send } from '../raw.ts';
import { useApi } from './fixtures.ts';

const api = useApi();

function commandsOf(page) {
  const text = readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8');
  const script = Array.from(text.matchAll(/```sh\n(.*?)```/gs), ([, block]) => block).join('\n');
  return script
    .split(/^curl /m)
    .slice(1)
    .map((entry) => {
      const [command, ...comments] = entry.split(/^# +/m);
      const words = Array.from(
        command.matchAll(/'([^']*)'|"([^"]*)"|[^\s\\]+/g),
        (word) => word[1] ?? word[2] ?? word[0],
      );
      const after = (flag) => (words.includes(flag) ? words[words.indexOf(flag) + 1] : undefined);
      const url = words
        .find((word) => word.startsWith('$'))
        .replace(/^\$\w+/, `${api.server.url}/api`);
      return { url, after, answer: comments.map((line) => line.trim()).join('') };
    });
}

async function runPage(page) {
  const commands = commandsOf(page);
  for (const { url, after, answer } of commands) {
    const body = after('-d') ?? '';
    const headers = {
      Authorization: basic(...after('-u').split(':')),
      'Content-Type': 'application/x-www-form-urlencoded',
      'Content-Length': Buffer.byteLength(body),
    };
    const { status, text } = await send(url, { method: after('-X'), headers, body });
    const pattern = answer.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replaceAll('…', '.*');
    if (answer) expect(text.trim()).toMatch(new RegExp(`^${pattern}$`));
    else expect(status, text).toBe(200);
  }
  return commands.length;
}

test('the examples answer as shown', async () => {
  expect([await runPage('http.md'), await runPage('terminusdb.md')]).toEqual([12, 3]);
});
