/**
 * Gives every flag an environment variable, which counts where the flag is not given.
 *
 * Commander's own variables turn a switch on whatever their value, and cannot hold a list.
 */
import type { Command, Option } from 'commander';
import { splitList } from './options.ts';

/** These mean the same to every command that has them, so each has one variable. */
const COMMON_FLAGS = ['data', 'store', 'config', 'url', 'user', 'remote-user', 'branch', 'json'];

const ON = /^(1|true)$/i;
const OFF = /^(0|false|)$/i;

/** Any other flag's variable names its command, so that the server's settings reach no other command. */
export function variableOf(flag: string, command: readonly string[] = ['serve']): string {
  const words = command[0] === 'serve' || COMMON_FLAGS.includes(flag) ? [] : command;
  return ['varve', ...words, flag].join('_').replaceAll('-', '_').toUpperCase();
}

export const isSwitchedOn = (variable: string): boolean => ON.test(process.env[variable] ?? '');

/** For a flag that may stand alone or take a text, so that its variable can do either. */
export const switchOrText = (text: string) => ON.test(text) || (!OFF.test(text) && text);

/** Call it once `parent` has all its commands, and they their flags. */
export function addVariables(parent: Command, path: readonly string[] = []): void {
  for (const command of parent.commands) {
    const words = [...path, command.name()];
    const options = command.options.filter(({ envVar }) => envVar === undefined);
    for (const option of options) option.env(variableOf(option.name(), words));

    // The texts are set first, so that flags replace them and conflicts are found. Only those that
    // are left are parsed, so a flag also overrides a variable that is invalid.
    parent.hook('preSubcommand', (_, chosen) => {
      if (chosen === command) for (const option of options) takeText(command, option);
    });
    command.hook('preAction', () => {
      for (const option of options) parseText(command, option);
    });
    addVariables(command, words);
  }
}

const isSwitch = ({ required, optional }: Option) => !required && !optional;

function getText(option: Option): string | undefined {
  const text = process.env[option.envVar!];
  return text !== undefined && isSwitch(option) && OFF.test(text) ? undefined : text;
}

function takeText(command: Command, option: Option): void {
  const text = getText(option);
  if (text !== undefined) command.setOptionValueWithSource(option.attributeName(), text, 'env');
}

function parseText(command: Command, option: Option): void {
  const [name, text] = [option.attributeName(), getText(option)];
  if (text === undefined || command.getOptionValueSource(name) !== 'env') return;
  try {
    command.setOptionValueWithSource(name, valueOf(option, text), 'env');
  } catch (error) {
    command.error(`error: ${option.envVar} is invalid. ${(error as Error).message}`);
  }
}

function valueOf(option: Option, text: string): unknown {
  if (isSwitch(option)) {
    if (!ON.test(text)) throw new Error('Expected true, false, 1 or 0.');
    return !option.negate;
  }
  if (!option.parseArg) return option.variadic ? splitList(text) : text;
  const texts = option.variadic ? splitList(text) : [text];
  return texts.reduce<unknown>((value, one) => option.parseArg!(one, value), option.defaultValue);
}
