import { afterEach, describe, expect, test, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.ts';
import { temporaryFolder } from '../support/folder.ts';
import { runVarve } from '../support/process.ts';

afterEach(() => vi.unstubAllEnvs());

function* commandsUnder(parent, path = []) {
  for (const command of parent.commands) {
    yield [[...path, command.name()], command];
    yield* commandsUnder(command, [...path, command.name()]);
  }
}

const FLAGS = [...commandsUnder(createProgram())].flatMap(([path, { options }]) =>
  options.map((option) => ({ path, option })),
);

/** What a command's action would be given. Throws the message of a misuse. */
function flagsOf(path, words = [], variables = {}) {
  for (const [name, text] of Object.entries(variables)) vi.stubEnv(name, text);
  const program = createProgram();
  let command = program;
  for (const word of path) command = command.commands.find((one) => one.name() === word);
  command
    .exitOverride()
    .configureOutput({ writeErr() {} })
    .action(() => {});
  const operands = command.registeredArguments
    .filter(({ required }) => required)
    .map(({ argChoices }) => argChoices?.[0] ?? 'x');
  try {
    program.parse([...path, ...operands, ...words], { from: 'user' });
    return command.opts();
  } finally {
    vi.unstubAllEnvs();
  }
}

function outcomeOf(...given) {
  try {
    return flagsOf(...given);
  } catch {
    return undefined;
  }
}

test('every flag has a variable that does what the flag does', () => {
  expect(FLAGS.length).toBeGreaterThan(100);
  for (const { path, option } of FLAGS) {
    const { long, envVar, argChoices, required, optional } = option;
    const name = `${path.join(' ')} ${long}`;
    expect(envVar, name).toMatch(/^VARVE(_[A-Z]+)+$/);
    const texts = required || optional ? (argChoices ?? ['7', '{"a":7}']) : [undefined];
    const others = FLAGS.filter((one) => one.path === path && one.option.mandatory)
      .filter((one) => one.option !== option)
      .flatMap((one) => [one.option.long, '7']);
    const key = option.attributeName();
    const [text, byFlag] =
      texts
        .values()
        .map((text) => [text, outcomeOf(path, [...others, text ? `${long}=${text}` : long])])
        .find(([, flags]) => flags && flags[key] !== option.defaultValue) ?? [];
    expect(byFlag, `a value for ${name}`).toBeDefined();
    expect(flagsOf(path, others, { [envVar]: text ?? 'true' }), name).toEqual(byFlag);
  }
});

test('no variable stands for two flags', () => {
  for (const [variable, flags] of Map.groupBy(FLAGS, ({ option }) => option.envVar))
    expect(new Set(flags.map(({ option }) => option.long)).size, variable).toBe(1);
});

describe('a variable', () => {
  test('of the server reaches no other command', () => {
    const variables = { VARVE_SCHEMA: 'a.json', VARVE_DATA: 'here' };
    expect(flagsOf(['serve'], [], variables)).toMatchObject({ schema: 'a.json', data: 'here' });
    expect(flagsOf(['db', 'create'], [], variables)).toEqual({ data: 'here' });
    expect(flagsOf(['gc'], [], { VARVE_GC_GRACE_DAYS: '0.5' }).graceDays).toBe(0.5);
  });

  test.each([
    ['1', true],
    ['TRUE', true],
    ['0', undefined],
    ['false', undefined],
    ['', undefined],
  ])('that is %j sets a switch to %s', (text, example) => {
    expect(flagsOf(['serve'], [], { VARVE_EXAMPLE: text }).example).toBe(example);
    expect(flagsOf(['pull'], [], { VARVE_PULL_NO_FETCH: text }).fetch).toBe(!example);
  });

  test('holds a list, which a flag replaces', () => {
    const variables = { VARVE_CORS_ORIGIN: 'https://a.example, https://b.example' };
    expect(flagsOf(['serve'], [], variables).corsOrigin).toEqual([
      'https://a.example',
      'https://b.example',
    ]);
    expect(flagsOf(['serve'], ['--cors-origin', 'c'], variables).corsOrigin).toEqual(['c']);
  });

  test('is named if it is invalid, unless a flag overrides it', () => {
    expect(() => flagsOf(['serve'], [], { VARVE_EXAMPLE: 'maybe' })).toThrow(
      'VARVE_EXAMPLE is invalid. Expected true, false, 1 or 0.',
    );
    const variables = { VARVE_PORT: 'tcp://varve:6363' };
    expect(() => flagsOf(['serve'], [], variables)).toThrow(/VARVE_PORT is invalid.*whole number/);
    expect(flagsOf(['serve'], ['--port', '80'], variables).port).toBe(80);
  });

  test('conflicts with what its flag conflicts with', () => {
    expect(() => flagsOf(['merge'], ['--replay'], { VARVE_MERGE_FF_ONLY: '1' })).toThrow(
      /VARVE_MERGE_FF_ONLY.*cannot be used with/,
    );
  });

  test('can ask for errors as JSON', async () => {
    const env = { VARVE_JSON: 'true', VARVE_DATA: temporaryFolder() };
    const { stdout } = await runVarve(['verify'], { env });
    expect(JSON.parse(stdout).errors[0].extensions.code).toBe('NOT_FOUND');
  });
});
