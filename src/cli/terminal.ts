/** Colour, progress and questions. Users' text never reaches the terminal as a control sequence. */
import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { styleText } from 'node:util';
import { VarveError } from '../common/errors.ts';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

export const plain = (given: string): string =>
  given.replace(
    /[\p{Control}\u202a-\u202e\u2066-\u2069]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export function paint(
  colour: 'red' | 'green' | 'yellow' | 'cyan' | 'dim' | 'bold',
  given: string,
): string {
  const isColoured = process.stdout.isTTY && !process.env.NO_COLOR;
  return isColoured ? styleText(colour, plain(given), { validateStream: false }) : plain(given);
}

/** Draws a bar on standard error while `work` runs, if that is a terminal. */
export async function withProgress<T>(
  work: (show: (done: number, total: number | undefined, label: string) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  const started = performance.now();
  let drawnAt = started;
  try {
    return await work((done, total, label) => {
      if (!stderr.isTTY || performance.now() - drawnAt < REDRAW_MS) return;
      drawnAt = performance.now();
      const bar = total
        ? `[${'#'.repeat(Math.round((BAR_WIDTH * Math.min(done, total)) / total)).padEnd(BAR_WIDTH)}] `
        : '';
      stderr.write(`\r\x1b[K${bar}${label}`);
    });
  } finally {
    if (drawnAt !== started) stderr.write('\r\x1b[K');
  }
}

export const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

export const counted = (count: number, noun: string) =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

async function question(prompt: string, isSecret: boolean): Promise<string> {
  const output = isSecret
    ? new Writable({ write: (_chunk, _encoding, done) => done() })
    : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  lines.on('SIGINT', () => process.exit(130));
  if (isSecret) process.stderr.write(prompt);
  const answer = await lines.question(prompt);
  lines.close();
  if (isSecret) process.stderr.write('\n');
  return answer;
}

/** Reads a password from the variable, or else from the terminal, or else from standard input. */
export async function readPassword(variable: string, user: string): Promise<string> {
  const password =
    process.env[variable] ??
    (process.stdin.isTTY
      ? await question(`Password of ${plain(user)}: `, true)
      : (await text(process.stdin)).replace(/\r?\n$/, ''));
  if (password === '')
    throw new VarveError(
      'BAD_INPUT',
      `Give the password of ${user} in ${variable}, or on standard input`,
    );
  return password;
}

export async function confirm(action: string): Promise<void> {
  if (process.stdin.isTTY && /^y(es)?$/i.test(await question(`${plain(action)}? [y/N] `, false)))
    return;
  throw new VarveError(
    'BAD_INPUT',
    `Nothing was done. To ${action[0]!.toLowerCase()}${action.slice(1)}, add --yes`,
  );
}
