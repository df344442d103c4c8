/** The configuration file: a module whose default export is the options of `open`. */
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Option, type Command } from 'commander';
import { messageOf, VarveError } from '../common/errors.ts';
import { MEGABYTE, readLimits, LIMIT_ROWS } from '../common/limits.ts';
import type { OpenOptions, Varve } from '../index.ts';
import { LIMIT_FLAGS } from './limit-flags.ts';

const DEFAULT_FILES = ['varve.config.ts', 'varve.config.mjs', 'varve.config.js'];

/** What `addConfig` adds to a command's flags. */
export interface Configured {
  /** Without the options that have become the defaults of flags. */
  readonly configuration?: OpenOptions;
}

export const configOption = () =>
  new Option(
    '--config <file>',
    `the configuration file; by default ${DEFAULT_FILES.join(', or ')}; "" for none`,
  ).env('VARVE_CONFIG');

/** Loads the file before each command that has `--config` and no `--url`. */
export function addConfig(parent: Command): void {
  for (const command of parent.commands) {
    addConfig(command);
    if (command.options.some((option) => option.long === '--config'))
      command.hook('preAction', configure);
  }
}

async function configure(command: Command, acting: Command): Promise<void> {
  const { config, url } = command.opts<{ config?: string; url?: string }>();
  const file = config ?? DEFAULT_FILES.find((name) => existsSync(name));
  if (!file || url !== undefined || command !== acting) return;
  const { data, store, ...options } = await loadConfig(file);
  // Node.js would end the whole server for a call that one resolver or hook forgot to await.
  process.on('unhandledRejection', (error) =>
    console.error('error: Nothing awaited a call that failed:', error),
  );
  if (typeof options.operations === 'string')
    options.operations = resolve(dirname(file), options.operations);
  const limits = readLimits(options);
  const defaults = {
    data: store ?? (data && resolve(dirname(file), data)),
    cacheMb: options.cacheBytes && options.cacheBytes / MEGABYTE,
    ...Object.fromEntries(
      LIMIT_FLAGS.map(({ name, option, unit }) => [option.attributeName(), limits[name] / unit]),
    ),
  };
  for (const [name, value] of Object.entries(defaults)) {
    if (value !== undefined && command.getOptionValueSource(name) === 'default')
      command.setOptionValueWithSource(name, value, 'config');
  }
  // Some limits also have an option of their own, which would override their flag.
  const aliases = LIMIT_ROWS.map(([, { option }]) => option);
  const others = Object.entries(options).filter(([name]) => !aliases.includes(name));
  command.setOptionValueWithSource(
    'configuration',
    { ...Object.fromEntries(others), limits },
    'config',
  );
}

/** Flags and variables override the file where they are given, also within an option such as `jwt`. */
export function withConfig<Options extends object>(
  { configuration }: Configured,
  options: Options,
): Options {
  return overlay(configuration, options) as Options;
}

function overlay(inFile: unknown, flagged: unknown): unknown {
  if (inFile === undefined || !isObject(flagged)) return flagged ?? inFile;
  const given = Object.entries(flagged).filter(([, value]) => value !== undefined);
  if (given.length === 0) return inFile;
  const base = isObject(inFile) ? inFile : {};
  const parts = given.map(([name, value]) => [name, overlay(base[name], value)]);
  return { ...base, ...Object.fromEntries(parts) };
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A name that `main` lacks may be on another branch, but is more likely misspelt. */
export async function findUnknownNames(
  { configuration }: Configured,
  varve: Varve,
): Promise<string[]> {
  if (!configuration?.databases) return [];
  const { checkDatabases } = await import('../library/config.ts');
  const existing = new Set((await varve.databases()).map(({ name }) => name));
  const warnings: string[] = [];
  for (const [database, names] of await checkDatabases(configuration.databases)) {
    if (!existing.has(database)) {
      warnings.push(`The configuration names the database ${database}, which does not exist yet`);
      continue;
    }
    const classes = (await (await varve.database(database)).classes()).map((one) => one['@id']);
    const others = [...new Set(names)].filter((name) => !classes.includes(name));
    const schema = others.length > 0 ? await varve.schema(database) : undefined;
    for (const name of others.filter((one) => !schema!.getType(one)))
      warnings.push(`The configuration names ${name}, which is no class on main of ${database}`);
  }
  return warnings;
}

/** A fault names its file and line. */
async function loadConfig(file: string): Promise<OpenOptions> {
  if (!existsSync(file))
    throw new VarveError('NOT_FOUND', `There is no configuration file ${file}`);
  const path = realpathSync(file);
  const { checkOptions } = await import('../library/varve.ts');
  try {
    const module = (await import(pathToFileURL(path).href)) as { default?: unknown };
    const options = await module.default;
    if (!isObject(options))
      throw new VarveError('BAD_INPUT', 'Its default export must be an object of options');
    for (const name of ['data', 'store']) {
      if (options[name] !== undefined && typeof options[name] !== 'string')
        throw new VarveError('BAD_INPUT', `${name} must be a string`);
    }
    await checkOptions(options);
    return options;
  } catch (cause) {
    const message = messageOf(cause);
    throw new VarveError('BAD_INPUT', `${getPlace(file, path, cause) ?? file}: ${message}`, {
      cause,
    });
  }
}

function getPlace(file: string, path: string, error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  // Node.js tells the line of a syntax error in JavaScript only when it prints the error itself.
  const check = () => spawnSync(process.execPath, ['--check', path], { encoding: 'utf8' }).stderr;
  const origin = error.cause instanceof Error ? error.cause : error;
  const named = new RegExp(
    `(?:${RegExp.escape(path)}|${RegExp.escape(pathToFileURL(path).href)}):(\\d+)`,
  );
  const line =
    named.exec(origin.stack ?? '')?.[1] ??
    (error instanceof SyntaxError
      ? named.exec(check())?.[1]
      : getLineOfWords(path, wordsOf(error)));
  if (line !== undefined) return `${file}:${line}`;
  // A syntax error in a module that the file imports heads its own stack.
  return /^(?:file:\/\/)?(\/.*:\d+)\n/.exec(origin.stack ?? '')?.[1];
}

/** The keys that lead to a faulty option, or else the name that the message quotes or starts with. */
function wordsOf(error: Error): readonly string[] {
  if ('path' in error && Array.isArray(error.path)) return error.path as string[];
  const [, quoted, first] = /["'](?:[^"']*\/)?([^"'/]+)["']|^([a-z]\w+)/.exec(error.message) ?? [];
  return [quoted ?? first].filter((word) => word !== undefined);
}

/** The line of the last of these words that the file has in this order. */
function getLineOfWords(path: string, words: readonly string[]): number | undefined {
  const text = readFileSync(path, 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, (comment) =>
    comment.replace(/./g, ' '),
  );
  let at = -1;
  for (const word of words) {
    const found = text.slice(at + 1).search(new RegExp(`(?<!\\w)${RegExp.escape(word)}(?!\\w)`));
    if (found >= 0) at += 1 + found;
  }
  return at < 0 ? undefined : text.slice(0, at).split('\n').length;
}
